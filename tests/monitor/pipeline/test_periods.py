"""Readings that are means over a period: their AIS and weather, and the room that they leave for AIS samples."""

from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fairhull.pipeline import period_means, retention
from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from tests.support.product import assert_same_results, exported, results
from tests.support.voyages import START, batch_of, fleet_of, message, samples

HOUR = 3600


def report(hour=24, period_h=24, ship="a", **fields):
    return message("onboard", hour * HOUR, ship, period_h=period_h, **{"fuel_t_per_day": 20} | fields)


def hourly(stream, hours, ship="a", **fields):
    return [message(stream, hour * HOUR, ship, **fields) for hour in hours]


def halves(stream, first, second):
    """A day in two equal parts."""
    middles = [hour + 0.5 for hour in range(24)]
    return [*hourly(stream, middles[:12], **first), *hourly(stream, middles[12:], **second)]


def ais_hours(joined):
    return [sample["seconds"] / HOUR for sample in joined if "ais_only" in sample["flags"]]


def test_wind_and_waves_are_averaged_by_their_squares_and_directions_as_vectors():
    light = {"wind_speed_ms": 2, "wind_from_deg": 10, "wave_height_m": 1, "wave_period_s": 5, "wave_from_deg": 350}
    strong = {"wind_speed_ms": 14, "wind_from_deg": 10, "wave_height_m": 7, "wave_period_s": 10, "wave_from_deg": 350}
    (sample,) = samples(report(), *halves("weather", strong | {"water_temp_c": 10}, light | {"water_temp_c": 13}))
    assert (sample["wind_speed_ms"], sample["wave_height_m"], sample["water_temp_c"]) == (10, 5, 11.5)
    assert (sample["wind_from_deg"], sample["wave_period_s"]) == (10, 9.9)  # (49 · 10 + 1 · 5) / 50
    assert "weather_over_period" in sample["flags"]
    assert "period_partly_covered" not in sample["flags"]

    (sample,) = samples(report(), *halves("weather", light, light | {"wind_from_deg": 340, "wave_from_deg": 10}))
    assert (sample["wind_from_deg"], sample["wave_from_deg"]) == (355, 0)


def test_a_tide_that_turns_cancels():
    flood, ebb = {"current_speed_kn": 3, "current_to_deg": 90}, {"current_speed_kn": 1, "current_to_deg": 270}
    (sample,) = samples(report(sog_kn=13, cog_deg=90), *halves("weather", flood, ebb))
    assert (sample["current_speed_kn"], sample["current_to_deg"], sample["stw_kn"]) == (1, 90, 12)


def test_ais_counts_by_time_and_not_by_its_number_of_messages():
    dense = hourly("ais", [12 + (minute + 0.5) / 60 for minute in range(720)], sog_kn=10, cog_deg=350)
    sparse = hourly("ais", [1, 3, 5, 7, 9, 11, 12 - 0.5 / 60], sog_kn=14, cog_deg=350)
    (sample,) = samples(report(), *sparse, *dense, message("ais", 24 * HOUR - 1, lat=50, lon=3))
    assert (sample["sog_kn"], sample["cog_deg"], sample["lat"]) == (12, 350, 50)
    assert "motion_from_ais" in sample["flags"]


@pytest.mark.parametrize(
    ("headings", "winds", "directions"),
    [
        ((0, 0), (4, 14), (20, 20)),
        ((0, 0), (12, 12), (330, 20)),
        ((0, 0), (12, 12), (5, 175)),
        ((0, 150), (14, 5), (0, 0)),
        ((80, 170), (12, 12), (80, 170)),
    ],
    ids=["rising", "veering", "ahead, then astern", "she turns away", "it turns with her"],
)
def test_the_mean_weather_adds_about_the_mean_of_the_power(headings, winds, directions):
    weather = [
        {"wind_speed_ms": wind, "wind_from_deg": to, "wave_height_m": wind / 5, "wave_from_deg": to, "wave_period_s": 7}
        for wind, to in zip(winds, directions, strict=True)
    ]
    motion = [{"sog_kn": 13, "heading_deg": heading} for heading in headings]
    moments = samples(*(message("onboard", n, stw_kn=13, **weather[n], **motion[n]) for n in (0, 1)))
    (sample,) = samples(report(stw_kn=13), *halves("weather", *weather), *halves("ais", *motion))
    true_kw = sum(moment["model_power_kw"] for moment in moments) / 2
    assert sample["model_power_kw"] == pytest.approx(true_kw, rel=0.04)


def test_weather_of_the_whole_period_beats_the_crews_glance_but_not_a_measurement():
    crew = {"wind_speed_ms": 3, "wind_from_deg": 0, "wind_rel_speed_ms": 9, "wind_rel_dir_deg": 0, "water_temp_c": 20}
    crew |= {"sog_kn": 12, "cog_deg": 0}
    others = hourly("weather", range(0, 25, 6), wind_speed_ms=11, wind_from_deg=90, water_temp_c=18)
    others += hourly("ais", range(25), sog_kn=11, cog_deg=30)
    (noon,) = samples(report(**crew), *others)
    names = ("true_wind_speed_ms", "wind_from_deg", "cog_deg", "sog_kn", "water_temp_c")
    assert [noon[name] for name in names] == [11, 90, 30, 12, 20]
    logged = samples(report(period_h=1, **crew), *others)[-1]
    assert [logged[name] for name in crew] == list(crew.values())


def test_a_part_of_the_period_gives_weather_as_a_last_resort_and_never_a_speed():
    evening = [*hourly("weather", [22, 24], wind_speed_ms=11, wave_height_m=2), *hourly("ais", [22, 24], sog_kn=11)]
    (sample,) = samples(report(wind_speed_ms=3), *evening)
    assert (sample["wind_speed_ms"], sample["wave_height_m"], sample["sog_kn"]) == (3, 2, None)
    assert {"period_partly_covered", "speed_missing"} <= set(sample["flags"])


def test_nothing_counts_from_after_the_period_long_before_it_or_of_another_ship():
    outside = [*hourly("weather", [-3.01, 24.01], wave_height_m=9), *hourly("weather", range(25), "b", wave_height_m=9)]
    assert [sample["wave_height_m"] for sample in samples(report(), *outside)] == [None]
    inside = hourly("weather", range(4, 22), wave_height_m=1)
    assert [sample["wave_height_m"] for sample in samples(report(), *outside, *inside)] == [1]


def test_periods_that_overlap_are_averaged_in_parts_with_the_same_result(monkeypatch):
    messages = [report(hour) for hour in range(24, 48)]
    messages += [message("weather", hour * HOUR, water_temp_c=hour / 2) for hour in range(48)]
    monkeypatch.setattr(period_means, "_PIECES_AT_ONCE", 20)
    assert [sample["water_temp_c"] for sample in samples(*messages)] == [(hour - 12) / 2 for hour in range(24, 48)]


def test_means_and_moments_fill_each_other_only_with_what_lasts():
    values = {"stw_kn": 12, "heading_deg": 40, "wave_height_m": 2, "lat": 50, "draught_m": 9, "water_temp_c": 20}
    moment = {"shaft_power_kw": 4000}
    for first, second in [({"period_h": 24}, {}), ({}, {"period_h": 24})]:
        _, sample = samples(message("onboard", 0, **values, **first), message("onboard", 60, **moment, **second))
        names = ("stw_kn", "heading_deg", "wave_height_m", "lat", "draught_aft_m", "water_temp_c")
        assert [sample[name] for name in names] == [None, None, None, 50, 9, 20]
    _, sample = samples(message("onboard", 0, **values, period_h=1), message("onboard", 60, **moment, period_h=1))
    assert (sample["stw_kn"], sample["heading_deg"]) == (12, 40)


def test_ais_makes_no_samples_in_a_period_or_while_the_next_report_is_expected():
    ais = hourly("ais", range(0, 130, 6), sog_kn=12)
    assert ais_hours(samples(report(36), *ais)) == [0, 6, 114, 120, 126]
    assert ais_hours(samples(report(36), report(120, period_h=84), *ais)) == [0, 6]
    assert ais_hours(samples(report(13, period_h=2), *ais))[:4] == [0, 6, 18, 24]


def send(database, *messages):
    sink = DirectSink(database, fleet_of("a"))
    sink.send(batch_of(messages))
    sink.idle()
    return results(database)


def test_a_day_stays_as_it_is_when_the_next_reports_come(database):
    def until(hour):
        reports = [report(noon, period, stw_kn=12) for noon, period in [(12, 24), (36, 24), (84, 48)] if noon < hour]
        return *reports, *hourly("ais", range(hour), sog_kn=12), *hourly("weather", range(hour), wave_height_m=1)

    early, whole = send(database, *until(72)), send(database, *until(96))
    assert len(whole["samples"]) == 3
    for table in ("samples", "blocks", "daily"):
        assert_frame_equal(early[table], whole[table][:2], check_dtypes=False)


@pytest.mark.parametrize("how", ["forgotten", "shortened"])
def test_ais_gives_way_to_a_first_report_and_comes_back_when_that_goes(database, new_database, how):
    ais = hourly("ais", range(30), sog_kn=12)
    ais_alone = send(database, *ais)
    assert ais_hours(samples(*ais)) == list(range(30))
    assert send(database, report(36))["samples"]["flags"].str.contains("ais_only").to_list() == [True] * 12 + [False]
    if how == "forgotten":
        with database.transaction() as connection:
            retention.forget(connection, "a", START + timedelta(hours=36), START + timedelta(hours=37))
        assert_same_results(send(database), ais_alone)
    else:
        shorter = report(36, period_h=10, revised_at="2025-01-01T00:00Z")
        assert_same_results(send(database, shorter), send(new_database(), shorter, *ais))
        assert len(exported(database, "samples")) == 27


def test_pruning_keeps_the_weather_of_the_longest_period(database):
    weather = [message("weather", hour * HOUR, water_temp_c=hour / 50) for hour in range(0, 800, 3)]
    before = send(database, report(1), report(769, period_h=744), *weather)["samples"]
    with database.transaction() as connection:
        assert retention.prune(connection, "a", 1) == START + timedelta(hours=768)
    Pipeline(database).adopt(fleet_of("a"), forced=["a"])
    after = send(database)["samples"].filter(pl.col("period_h") == 744)
    assert after["water_temp_c"].item() == before["water_temp_c"][1] == pytest.approx((769 - 372) / 50, abs=0.001)
