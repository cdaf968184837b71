"""Made-up tables in forms that loggers and offices produce, each with its right result."""

import tomllib
from datetime import UTC, datetime

import pytest

from fairhull.errors import FairhullError
from fairhull.fleet import load_fleet
from tests.support.paths import DATA
from tests.support.tables import draft_of, events_of, fleet_of, fuels_of, read_path

CASES = DATA / "cases"


@pytest.fixture
def case(tmp_path):
    """Reads a case's file with its fleet file, and with the columns file of that name or that text."""

    def read(name, columns=None, **options):
        folder = (CASES / name).parent
        fleets = [path for path in sorted(folder.glob("*.toml")) if "[[ship]]" in path.read_text()]
        if columns and not columns.endswith(".toml"):
            (tmp_path / "columns.toml").write_text(columns)
            columns = tmp_path / "columns.toml"
        fleet = load_fleet(fleets[0]) if fleets else fleet_of("alder", name="Nord Alder")
        return read_path(CASES / name, columns and folder / columns, fleet, **options)

    return read


def first(batch, *fields):
    return batch.readings.select(fields).row(0)


def clocks(batch):
    return [f"{time:%m-%d %H:%M}" for time in batch.readings["time"]]


def test_dotnet_ticks(case):
    with pytest.raises(FairhullError, match=r"line 2: \.NET ticks .* --time-zone"):
        case("dotnet-ticks/log.csv")
    times = case("dotnet-ticks/log.csv", time_zone="UTC").readings["time"].to_list()
    assert times == [datetime(2024, 5, day, 12, tzinfo=UTC) for day in (6, 7, 8)]


def test_draft_ignores_units_row(case):
    name = "draft-ignores-units-row/underway.csv"
    assert first(case(name, draft_of(CASES / name)), "sog_kn") == pytest.approx((11.66,), abs=0.005)
    with pytest.raises(FairhullError, match=r"line 2: 'shipSpeed' is in m s-1, but the columns file says kn"):
        case(name, "columns.toml")


def test_draft_one_of_two_shafts(case):
    name = "draft-one-of-two-shafts/log.csv"
    batch = case(name, draft_of(CASES / name))
    assert first(batch, "shaft_power_kw", "shaft_torque_knm", "shaft_rpm") == pytest.approx((5700, 362.9, 150))
    assert not batch.warnings
    assert "without 'Shaft Power SB [kW]'" in case(name, "columns.toml").warnings[0]


def test_draft_speed_as_longitude(case):
    name = "draft-speed-as-longitude/log.csv"
    assert first(case(name, draft_of(CASES / name)), "lon", "stw_kn", "sog_kn") == (-6.6, 13.4, 12.1)


def test_draft_wrong_guesses():
    fields = tomllib.loads(draft_of(CASES / "draft-wrong-guesses/office.xlsx"))["fields"]
    assert [fields[name]["column"] for name in ("draught_fore_m", "draught_aft_m")] == ["Draft F (m)", "Draft A (m)"]
    assert (fields["wind_speed_ms"]["unit"], fields["wind_from_deg"]["column"]) == ("beaufort", "Wind Dir")
    assert not {"draught_m", "wind_rel_speed_ms", "wind_rel_dir_deg"} & fields.keys()
    text = draft_of(CASES / "draft-wrong-guesses/names.csv")
    draft, offered = tomllib.loads(text), text.partition("# Not used")[0]
    assert (draft["fields"]["sog_kn"], draft["fuel"]["main"]) == ("?", {"ME Cons (MT)": "?"})
    assert all(name in offered for name in ("Avg Speed (kn)", "Obs Speed", "Total FO Cons"))
    assert {"wind_speed_ms", "wind_from_deg"} <= draft["fields"].keys()


@pytest.mark.parametrize("columns", ["columns.toml", None])
def test_fuel_per_report(case, columns):
    readings = case("fuel-per-report/abstract.csv", columns).readings
    assert readings.select("period_h", "fuel_t_per_day", "stw_kn").rows() == [(24, 24, 13), (12, 24, 13)]


def test_fuel_per_report_false_alert(case):
    (warning,) = case("fuel-per-report-false-alert/dn.csv").warnings
    assert "looks like tonnes per report and not a daily rate" in warning


def test_hhmmss_without_zeros(case):
    batch = case("hhmmss-without-zeros/log.xlsx", time_zone="UTC")
    assert clocks(batch) == ["05-06 23:45", "05-07 00:05", "05-07 00:15", "05-07 00:20", "05-07 01:05"]


def test_long_format(case):
    batch = case("long-format/historian.csv")
    assert batch.readings.select("stw_kn", "shaft_power_kw", "shaft_rpm").rows() == [(13.1, 5600, 98)] * 3
    assert (batch.rejects, batch.warnings) == ([], [])


def test_office_noon_columns(case):
    name = "office-noon-columns/office.xlsx"
    batch = case(name, draft_of(CASES / name).replace('"?"', '"hfo"'))
    assert (batch.used, batch.rejects) == (12, [])
    mixed = batch.readings.row(6, named=True)  # 25 h, 304 and 318 nm, 11.8 t of HSFO, 9.9 t of MGO, 2.7 t for others
    assert (mixed["period_h"], mixed["sog_kn"], mixed["stw_kn"]) == pytest.approx((25, 12.16, 12.72))
    assert mixed["fuel_t_per_day"] == pytest.approx((11.8 + 9.9 * 42.7 / 40.2) * 24 / 25)
    assert mixed["co2_t_per_day"] == pytest.approx(((11.8 + 2.7) * 3.114 + 9.9 * 3.206) * 24 / 25)
    assert (mixed["wind_from_deg"], mixed["wave_from_deg"], mixed["wave_height_m"]) == (202.5, 202.5, 1.875)
    warnings = case(name, "try1.toml").warnings
    assert any("fuel_t_per_day got no value" in warning for warning in warnings)
    assert "'AE Cons (mt)' looks like fuel, but is not read" in warnings[-1]
    assert any("'ME HSFO (mt)' is in mt, but is read as a rate" in warning for warning in warnings)


def test_ship_name_forms(case):
    assert case("ship-name-forms/names2.csv").readings["ship"].to_list() == ["alder"] * 3


def test_split_position(case):
    name = "split-position/abstract.csv"
    for columns in (None, draft_of(CASES / name), "columns.toml"):
        assert case(name, columns).readings.select("lat", "lon").rows() == [(-24.75, -41.5), (-28.9, -44.8)]


def test_two_row_header(case):
    name = "two-row-header/noon.xlsx"
    with pytest.raises(FairhullError, match=r"'Height \(m\)' may be 'SEA Height \(m\)' or 'SWELL Height \(m\)'"):
        case(name, "columns.toml")
    assert first(case(name, 'fields.wave_height_m = "SEA Height (m)"', time_zone="UTC"), "wave_height_m") == (2.5,)
    draft = draft_of(CASES / name).replace('zone = "?"', 'zone = "UTC"').replace('"?"', '"yes"')
    assert first(case(name, draft), "current_speed_kn", "sog_kn") == (0.6, None)


def test_units_row_unchecked(case):
    name = "units-row-unchecked/export.dat"
    with pytest.raises(FairhullError, match=r"line 3: 'Wind\.RelSpeed' is in kn"):
        case(name, "columns.toml")
    batch = case(name, draft_of(CASES / name).replace('"?"', '"UTC"'))
    assert first(batch, "wind_rel_speed_ms") == pytest.approx((15.43,), abs=0.005)
    assert (batch.rejects, batch.skipped) == ([], {"row of units": 2})


def test_unknown_unit_accepted(case):
    name = "unknown-unit-accepted/log.csv"
    with pytest.raises(FairhullError, match=r"is in l/h.*density"):
        case(name, "columns.toml")
    assert first(case(name, draft_of(CASES / name).replace('"?"', "0.85")), "fuel_t_per_day") == pytest.approx((4.896,))


def test_utc_offset_as_number(case):
    batch = case("utc-offset-as-number/noon.xlsx", "columns.toml")
    assert clocks(batch) == ["05-06 13:00", "05-07 12:00", "05-08 11:00", "05-09 10:00"]


def test_utc_offset_column(case):
    times = [clock[6:] for clock in clocks(case("utc-offset-column/off.csv", "off.toml"))]
    assert times == ["04:00", "06:30", "12:00", "15:00", "15:30", "06:30", "04:00"]


def test_zstd(case):
    readings = case("zstd-and-parquet/ais-day.csv.zst").readings
    assert readings.select("stream", "sog_kn", "draught_m").rows() == [("ais", 12, 10.2)] * 3


def test_east_north_components(case):
    name = "east-north-components/point.csv"
    batch = case(name, draft_of(CASES / name))
    assert first(batch, "stream", "wind_speed_ms", "wave_from_deg", "wave_height_m") == ("weather", 10, 270, 2.1)
    assert first(batch, "wind_from_deg", "wave_period_s") == pytest.approx((323.13, 7.2), abs=0.01)


def test_fuel_remaining_only(case):
    name = "fuel-remaining-only/noon.csv"
    draft = draft_of(CASES / name)
    assert 'auxiliary_t_per_day = "?" # the fall of the fuel remaining on board (ROB)' in draft
    batch = case(name, draft.replace('day = "?"', "day = 2.5"))
    assert [sum(fuel.values()) for fuel in fuels_of(batch)[1:]] == [22.5, 3, 22.2]
    assert batch.readings["fuel_t_per_day"].to_list() == pytest.approx([None, 20, 0, 19.7])
    assert batch.readings["co2_t_per_day"][1] == pytest.approx(22.5 * 3.114)
    assert (batch.rejects, batch.warnings) == ([], [])


def test_midnight_report_rejected(case):
    batch = case("midnight-report-rejected/reports.xlsx", "columns.toml")
    assert (clocks(batch)[1], len(batch.readings), batch.rejects) == ("03-15 03:00", 3, [])


def test_opc_bad_status_used(case):
    assert case("opc-bad-status-used/history.csv", "columns.toml").readings["shaft_power_kw"].to_list() == [
        5600,
        None,
        5610,
    ]


def test_other_ships_file(case):
    batch = case("other-ships-file/log.csv")
    assert (batch.used, [(reject.cause, reject.ship) for reject in batch.rejects]) == (
        0,
        [("unknown_ship", "9999977")] * 3,
    )


def test_ovd_cleaning_dropped(case):
    assert events_of(case("ovd-cleaning-dropped/abstract.csv")) == [("08-21 10", "hull_cleaning")]


def test_ovd_fuel_by_engine(case):
    readings = case("ovd-fuel-by-engine/abstract.csv").readings
    assert readings["fuel_t_per_day"].to_list() == pytest.approx([20.4, 20.6])
    assert readings["co2_t_per_day"].to_list() == pytest.approx([22.5 * 3.114, 22.7 * 3.114])


def test_ovd_hours_at_anchor(case):
    readings = case("ovd-hours-at-anchor/abstract.csv").readings
    assert readings["fuel_t_per_day"].to_list() == pytest.approx([20.1, None, 20.3])
    assert readings.select("sog_kn", "co2_t_per_day").row(1) == pytest.approx((247 / 24, 18 * 3.114))


def test_tags_moments_apart(case):
    readings = case("tags-moments-apart/tags.csv", "columns.toml").readings
    assert readings.select("stw_kn", "shaft_torque_knm", "shaft_rpm").rows() == [(13.1, 540, 98)] * 3


def test_three_row_header(case):
    name = "three-row-header/noon.csv"
    assert first(case(name, draft_of(CASES / name)), "lat", "lon", "sog_kn") == (-33.5, -20.25, 13)
    short = 'fields.lat = { column = "Latitude Degrees", minutes = "Latitude Minutes", hemisphere = "N/S" }'
    assert first(case(name, short), "lat") == (-33.5,)


def test_days_in_columns(case):
    name = "days-in-columns/voyage.csv"
    batch = case(name, draft_of(CASES / name))
    assert clocks(batch) == ["03-12 12:00", "03-13 12:00", "03-14 12:00"]
    assert batch.readings["fuel_t_per_day"].to_list() == pytest.approx([20.6, 20.9, 20.1])
    assert (first(batch, "sog_kn"), batch.rejects, batch.warnings) == ((13,), [], [])
