import pytest

from fairhull.messages import READING_FIELDS, Stream, value_fields
from tests.support.voyages import message, samples

HOUR = 3600


def test_every_field_of_a_reading_has_a_column():
    assert sorted(READING_FIELDS) == sorted(value_fields(Stream.ONBOARD))


def test_speed_comes_from_the_log_then_ground_less_current_then_ground():
    current = {"cog_deg": 90, "current_speed_kn": 1, "current_to_deg": 90}
    log, corrected, ground, other = samples(
        message("onboard", 0, stw_kn=12.5, sog_kn=14, **current),
        message("onboard", 10, sog_kn=14, **current),
        message("onboard", 2 * HOUR, sog_kn=14),
        message("onboard", 2 * HOUR + 10, shaft_power_kw=4000),
    )
    assert [s["stw_kn"] for s in (log, corrected, ground)] == [12.5, 13, 14]
    assert "speed_from_log" in log["flags"]
    assert "speed_from_ground_less_current" in corrected["flags"]
    assert "speed_from_ground" in ground["flags"]
    assert other["stw_kn"] == 14  # from the other instrument's message of ten seconds before


def test_a_cross_current_adds_by_pythagoras():
    (sample,) = samples(message("onboard", 0, sog_kn=12, cog_deg=0, current_speed_kn=5, current_to_deg=270))
    assert sample["stw_kn"] == 13


def test_a_gap_in_a_loggers_row_is_not_filled_and_not_zero():
    _, sample = samples(
        message("onboard", 0, stw_kn=12, shaft_power_kw=4000, shaft_rpm=80), message("onboard", 10, shaft_rpm=80)
    )
    assert [sample[name] for name in ("stw_kn", "measured_power_kw", "model_power_kw")] == [None] * 3
    assert {"speed_missing", "power_missing"} <= set(sample["flags"])


def test_power_comes_from_torque_and_rpm_only_when_not_given():
    derived, given = samples(
        message("onboard", 0, shaft_torque_knm=1000, shaft_rpm=80),
        message("onboard", 10, shaft_torque_knm=1000, shaft_rpm=80, shaft_power_kw=8000),
    )
    assert derived["measured_power_kw"] == pytest.approx(8377.58, abs=0.01)  # 2π · 80/60 · 1000
    assert "power_from_torque" in derived["flags"]
    assert given["measured_power_kw"] == 8000


def test_power_from_fuel_is_never_called_measured():
    (sample,) = samples(message("onboard", 0, stw_kn=13, fuel_t_per_day=21))
    assert sample["measured_power_kw"] is None
    assert sample["fuel_power_kw"] == pytest.approx(21e6 / 24 / 180, rel=0.08)  # some 180 g/kWh
    assert "power_from_fuel" in sample["flags"]


@pytest.mark.parametrize(
    ("stream", "fields", "column", "max_age_s"),
    [
        ("weather", {"wave_height_m": 2}, "wave_height_m", 3 * HOUR),
        ("ais", {"heading_deg": 2}, "heading_deg", 600),
        ("ais", {"draught_m": 2}, "draught_aft_m", 30 * 24 * HOUR),
        ("onboard", {"water_depth_m": 2}, "water_depth_m", 120),
        ("onboard", {"draught_m": 2}, "draught_fore_m", 3 * 24 * HOUR),
    ],
)
def test_a_value_is_used_from_its_own_time_until_it_is_too_old(stream, fields, column, max_age_s):
    times = [-1, 0, max_age_s, max_age_s + 1]
    joined = samples(message(stream, 0, **fields), *(message("onboard", time, stw_kn=12) for time in times))
    assert [sample[column] for sample in joined] == [None, 2, 2, None]


def test_one_ships_weather_is_not_anothers():
    (sample,) = samples(message("weather", 0, "a", wave_height_m=3), message("onboard", 1, "b", stw_kn=12))
    assert sample["wave_height_m"] is None


def test_gauges_beat_a_newer_ais_draught():
    gauged, carried, from_ais = samples(
        message("onboard", 0, stw_kn=12, draught_fore_m=6.5, draught_aft_m=7.5),
        message("ais", HOUR, draught_m=12.5),
        message("onboard", HOUR + 1, stw_kn=12),
        message("onboard", 4 * 24 * HOUR, stw_kn=12),
    )
    assert (carried["draught_fore_m"], carried["draught_aft_m"]) == (6.5, 7.5)
    assert "draught_from_ais" not in gauged["flags"] + carried["flags"]
    assert from_ais["draught_fore_m"] == 12.5
    assert "draught_from_ais" in from_ais["flags"]


def test_ais_makes_samples_only_while_the_ship_sends_nothing_better():
    reports = [message("ais", time, sog_kn=12, draught_m=9) for time in (0, 60, 60 + 2 * HOUR, 61 + 2 * HOUR)]
    joined = samples(*reports, message("onboard", 60, stw_kn=12, shaft_power_kw=4000))
    assert [(s["seconds"], "ais_only" in s["flags"]) for s in joined] == [(0, True), (60, False), (7261, True)]
    assert joined[0]["model_power_kw"] > 1000
    assert "draught_from_ais" in joined[0]["flags"]


def test_simultaneous_readings_merge_and_a_disagreement_is_flagged():
    merged, conflicting = samples(
        message("onboard", 0, stw_kn=12),
        message("onboard", 0, shaft_power_kw=4000),
        message("onboard", 10, stw_kn=14.7),
        message("onboard", 10, stw_kn=14.0),
    )
    assert (merged["stw_kn"], merged["measured_power_kw"]) == (12, 4000)
    assert "conflicting_inputs" not in merged["flags"]
    assert conflicting["stw_kn"] == 14.7
    assert "conflicting_inputs" in conflicting["flags"]


def test_weather_directions_are_taken_from_the_bow():
    def sailing(heading_deg):
        weather = {"wind_speed_ms": 12, "wind_from_deg": 350, "wave_height_m": 2, "wave_from_deg": 350}
        return samples(message("onboard", 0, stw_kn=12, heading_deg=heading_deg, wave_period_s=7, **weather))[0]

    into, before = sailing(350), sailing(170)
    assert into["wind_power_kw"] > 0 > before["wind_power_kw"]
    assert into["wave_power_kw"] > 3 * before["wave_power_kw"]
    assert into["true_wind_from_deg"] == before["true_wind_from_deg"] == 350
    parts = into["calm_power_kw"] + into["wind_power_kw"] + into["wave_power_kw"]
    assert parts == pytest.approx(into["model_power_kw"], abs=0.01)
