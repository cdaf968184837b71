"""DNV's OVD log abstract, against readings worked out by hand."""

import io
import zipfile
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from tests.support.paths import DATA
from tests.support.product import fairhull, read_csv
from tests.support.tables import events_of, fleet_of, fuels_of, read_path, saved_workbook

SAMPLE = DATA / "ovd-sample.csv"
HEAD = "Date_UTC,Time_UTC,Time_Since_Previous_Report"


@pytest.fixture(scope="module")
def sample():
    batch = read_path(SAMPLE, fleet=fleet_of("tern", imo=2999994))
    assert (len(batch.readings), batch.rejects, batch.warnings) == (12, [], [])
    calls = [("12-28 08", "port_call", "MACAS", True), ("01-03 09", "port_call", "NLRTM", True)]
    assert events_of(batch, "port", "cargo") == calls
    return batch.readings


def test_the_sea_passage(sample):
    passage = sample.select("period_h", "sog_kn", "stw_kn", "shaft_power_kw", "fuel_t_per_day")[2:7].rows()
    expected = [
        (25, 12.0, 11.9, 5200, 22.272),
        (25, 11.8, 11.9, 5300, 22.656),
        (24, 10.0, 10.1, 5600, 24.000),
        (23, 12.0, 11.9, 5200, 22.267),
        (22.75, 12.0, None, 5200, 22.299),
    ]
    assert passage == [pytest.approx(row, abs=5e-4) for row in expected]
    assert sample.select("lat", "lon").row(2) == pytest.approx((38.3833, -10), abs=5e-5)


def test_no_other_row_has_power(sample):
    assert (sample["shaft_power_kw"] > 0).arg_true().to_list() == [2, 3, 4, 5, 6]


def test_wind_is_turned_from_the_bow_and_swell_joins_the_sea(sample):
    weather = sample.select("wind_speed_ms", "wind_from_deg", "wave_height_m").row(2)
    assert weather == pytest.approx((4.344, 348 + 40 - 360, (0.3**2 + 1) ** 0.5), abs=5e-4)


def test_each_years_distance_and_co2_can_be_recovered(sample):
    after_h = ((pl.col("time") - datetime(2026, 1, 1, tzinfo=UTC)).dt.total_minutes() / 60).clip(0, "period_h")
    totals = [
        sample.select((pl.col("sog_kn") * hours).sum(), (pl.col("co2_t_per_day") * hours / 24).sum()).row(0)
        for hours in (pl.col("period_h") - after_h, after_h)
    ]
    assert totals == [pytest.approx((991, 294.205), abs=5e-4), pytest.approx((436, 145.321), abs=5e-4)]


def test_fuel_by_delivery_note_is_never_added_to_fuel_by_grade(read):
    log = f"{HEAD},ME_Consumption_HFO,ME_Consumption,ME_Fuel_BDN,ME_1_Consumption\n"
    log += "2025-01-01,12:00,24,20,20,B7,20\n2025-01-02,12:00,24,,20.1,B8,20.1\n"
    batch = read(log)
    assert batch.readings["fuel_t_per_day"].to_list() == pytest.approx([20, 20.1])
    assert "'B8' is not known" in batch.warnings[0]
    assert read(log, 'fuel.grades = { B8 = "mgo" }').readings["fuel_t_per_day"][1] == pytest.approx(21.35)


def test_engines_are_added_means_fill_gaps_and_a_day_partly_at_anchor_gives_no_power(read):
    log = f"{HEAD},Time_Elapsed_Sailing,Distance,Average_Speed_GPS,ME_1_Work,ME_2_Work,Wind_Force_Kn\n"
    log += "2025-01-01,12:00,24,24,,12.5,48000,24000,9\n2025-01-02,12:00,24,18,216,12,54000,,9\n"
    batch = read(log)
    assert batch.readings.select("sog_kn", "shaft_power_kw").rows() == [(12.5, 3000), (9, None)]
    assert batch.readings["wind_speed_ms"].to_list() == pytest.approx([4.63, 4.63])
    assert not batch.warnings


def test_the_imo_number_must_fit_a_ship_that_has_one():
    unchecked = read_path(SAMPLE, fleet=fleet_of("tern"))
    assert (len(unchecked.readings), "IMO 2999994 are used for tern" in unchecked.warnings[0]) == (12, True)
    assert {reject.ship for reject in read_path(SAMPLE, fleet=fleet_of("tern", imo=9999991)).rejects} == {"2999994"}


def noon(columns, *rows):
    """Days of 24 hours and 300 miles, from 1 January on."""
    days = (f"2025-01-{day:02},12:00,24,300,{row}" for day, row in enumerate(rows, 1))
    return "\n".join([f"{HEAD},Distance,{columns}", *days]) + "\n"


@pytest.mark.parametrize(
    ("columns", "tonnes", "main"),
    [
        ("ME_Consumption_HFO,AE_Consumption_HFO,Boiler_Consumption_HFO", "20,3,2", 20),
        ("ME_Consumption_HFO,AE_Consumption_HFO,Boiler_1_Consumption", "20,3,2", 20),
        ("ME_Consumption_HFO,AE_1_Consumption,AE_2_Consumption,Boiler_1_Consumption", "20,1,2,2", 20),
        ("ME_1_Consumption,ME_2_Consumption,AE_Consumption,IGG_Consumption", "12,8,3,2", 20),
        ("ME_Consumption,ME_1_Consumption,AE_Consumption,AE_1_Consumption,GCU_Consumption", "20,20,3,3,2", 20),
        ("ME_Consumption_HFO,Boiler_Consumption_HFO,Cargo_heating_Consumption_HFO", "20,5,4", 20),
        ("AE_Consumption_HFO,Boiler_Consumption_HFO", "23,2", None),
        ("ME_Consumption_HFO,AE_1_Consumption,AE_2_Consumption", "0,13,12", None),
    ],
)
def test_the_same_tonnes_give_the_same_co2_in_whichever_columns(read, columns, tonnes, main):
    batch = read(noon(columns, tonnes))
    assert batch.readings.select("fuel_t_per_day", "co2_t_per_day").row(0) == pytest.approx((main, 25 * 3.114))
    assert sum(fuels_of(batch)[0].values()) == 25
    assert ["diesel-electric" in warning for warning in batch.warnings] == [True] * (main is None)


def test_generators_that_cannot_have_driven_the_ship_are_warned_of(read):
    assert "Is the main engines' fuel missing?" in read(noon("ME_Consumption_HFO,AE_Consumption_HFO", ",3")).warnings[1]


def test_fuel_for_cargo_is_a_part_of_the_ships(read):
    columns = "ME_Consumption_HFO,AE_Consumption_MGO,Cargo_heating_Consumption_MGO,Reefer_Work,Reefer_SFOC"
    batch = read(noon(columns, "20,6,1,10000,200", "20,2,,,"))
    assert batch.readings["co2_t_per_day"][0] == pytest.approx(20 * 3.114 + 6 * 3.206)
    assert (batch.readings["cargo_co2_t_per_day"].to_list(), batch.warnings) == (pytest.approx([3 * 3.206, None]), [])
    assert "'Reefer_Work' looks like fuel" in read(noon(columns, "20,6,1,10000,")).warnings[0]


def test_each_consumer_falls_back_by_itself(read):
    batch = read(
        noon("ME_Consumption_HFO,AE_Consumption_MGO,AE_1_Consumption,Boiler_Consumption_MGO", "20,3,3,1", "20,,2,1")
    )
    heavy = "heavy_fuel_oil"
    assert fuels_of(batch) == [
        {("main", heavy): 20, ("auxiliary", "diesel"): 3, ("boiler", "diesel"): 1},
        {("main", heavy): 20, ("auxiliary", heavy): 2, ("boiler", "diesel"): 1},
    ]


@pytest.mark.parametrize(
    ("code", "mj_kg", "co2"),
    [
        ("VLSFO2020", 40.2, 3.114),
        ("LSLFO", 41.2, 3.151),
        ("ULSMDO2020", 42.7, 3.206),
        ("BioLNG", 50, 2.75),
        ("FAME", 37, 3.206),  # without a certificate
        ("B30LFO", 0.3 * 37 + 0.7 * 41.2, 0.3 * 3.206 + 0.7 * 3.151),
        ("NH3", 18.6, 0),
        ("eMethanol", 19.9, 1.375),
        ("LNGN2", 0, 0),
    ],
)
def test_fuel_codes(read, code, mj_kg, co2):
    batch = read(noon("ME_Consumption_O,ME_Consumption_O_type,AE_Consumption_MGO", f"10,{code},0"))
    assert batch.readings.select("fuel_t_per_day", "co2_t_per_day").row(0) == pytest.approx((mj_kg / 4.02, 10 * co2))
    assert not batch.warnings


@pytest.mark.parametrize("hours", ["Anchoring", "Drifting", "Maneuvering", "DP", "Loading_Unloading", "Ice"])
def test_hours_off_passage_keep_the_fuel_from_the_hull_but_not_from_the_accounts(read, hours):
    batch = read(noon(f"Time_Elapsed_{hours},ME_Consumption_HFO", "0.5,20", "5,16", ",20"))
    assert batch.readings.select("fuel_t_per_day", "off_passage_h").rows() == [(20, 0.5), (None, 5), (20, None)]
    assert fuels_of(batch)[1] == {("main", "heavy_fuel_oil"): 16}


def test_the_current_is_where_it_goes_counted_from_the_bow(read):
    """DNV: 90° is a current from port to starboard. Heading east, that is towards the south."""
    batch = read(noon("True_Heading,Current_Speed,Current_Dir_Degree,Current_Dir", "90,1.5,90,", "90,1,,1"))
    assert batch.readings.select("current_speed_kn", "current_to_deg").rows() == [(1.5, 180), (1, 90)]


def test_each_kind_of_cleaning_is_an_event(read):
    work = [
        "Propeller cleaning",
        "Partial hull cleaning",
        "Partial hull cleaning",
        "Application of new coating",
        "Wash",
    ]
    batch = read(noon("Cleaning_Event", *work))
    assert events_of(batch) == [
        ("01-01 12", "propeller_polish"),
        ("01-02 12", "hull_cleaning"),
        ("01-04 12", "dry_dock"),
    ]
    assert batch.events[1].note == "Partial hull cleaning"
    assert [(reject.partial, reject.reason[:30]) for reject in batch.rejects] == [
        (True, "Cleaning_Event: 'Wash' is not ")
    ]


def test_a_call_for_bunkers_is_no_cargo_call_and_a_transfer_at_sea_no_call(read):
    rows = [
        "Arrival,BRSSZ,ESLPA,",
        "Departure,ESLPA,NLRTM,TakingBunkers",
        "ArrivalSTS,ESLPA,NLRTM,",
        "Arrival,ESLPA,NLRTM,",
    ]
    batch = read(noon("Event,Voyage_From,Voyage_To,Purposes_Of_Call", *rows))
    assert events_of(batch, "port", "cargo") == [
        ("01-01 12", "port_call", "ESLPA", False),
        ("01-04 12", "port_call", "NLRTM", None),
    ]


def test_a_later_row_replaces_a_report_but_a_second_event_does_not(read):
    batch = read(noon("ME_Consumption_HFO", "25") + "2025-01-01,12:00,24,300,20\n2025-01-01,12:00,,,\n")
    assert batch.readings["fuel_t_per_day"].drop_nulls().to_list() == [20]


def test_the_bunker_report_gives_each_delivery_its_grade_and_certificate(read):
    notes = "IMO,BDN_Number,Used_By_BDN,Fuel_Type,Mass,Lower_Heating_Value,EU_GHG_Intensity\n1,N1,,MGO,50,42.5,\n"
    notes += "1,N2,,Blend,100,,\n1,N2a,N2,FAME,30,37,15\n1,N2b,N2,HFO,70,,\n"
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(
            "abstract.csv", noon("ME_Fuel_BDN,ME_Consumption,AE_Fuel_BDN,Boiler_Consumption", "N2,20,N1,2")
        )
        archive.writestr("bunkers.csv", notes)
    batch = read(packed.getvalue())
    assert fuels_of(batch) == [{("main", "fame"): 6, ("main", "heavy_fuel_oil"): 14, ("boiler", "diesel"): 2}]
    assert batch.readings["co2_t_per_day"][0] == pytest.approx(6 * 15 * 37 / 1000 + 14 * 3.114 + 2 * 3.206)
    assert (batch.warnings, batch.skipped.total()) == ([], 4)


def test_the_form_as_a_workbook_with_a_header_of_three_rows(read):
    ports = ["Santos - BRSSZ", "Durban - ZADUR"]
    rows = [
        ["Vessel IMO No:", "", 9999991],
        ["Date", "Time", "Voyage", "", "Position", "", "", "Event", "Time elapsed", "", "Distance", "Consumption"],
        ["", "", "From", "To", "Latitude", "", "", "", "Since previous event report", "Time at anchor",
         "Distance sailed", "Main engines consumption", "", "Aux engines consumption"],
        ["", "", "", "", "Degree", "Minutes", "North / South", "", "", "", "", "HFO", "MGO", "MGO"],
        ["UTC yyyy-mm-dd", "UTC hh:mm", "", "", "[°]", "[']", "", "", "h", "h", "nm", "mt", "mt", "mt"],
        [date(2025, 1, 1), "11:00", *ports, 33, 30, "South", "Noon", 24, 0, 300, 20, 0, 2],
        [date(2025, 1, 2), "00:00", *ports, 29, 54, "South", "Arrival", 13, 0, 130, 6.5, 0, 1.3],
    ]  # fmt: skip
    batch = read(saved_workbook({"Log abstract": rows}), fleet=fleet_of("tern", imo=9999991))
    assert batch.readings.select("lat", "sog_kn", "fuel_t_per_day").rows() == [(-33.5, 12.5, 20), (-29.9, 10, None)]
    assert fuels_of(batch)[1] == {("main", "heavy_fuel_oil"): 12, ("auxiliary", "diesel"): 2.4}
    assert (events_of(batch, "port"), batch.warnings) == ([("01-02 00", "port_call", "ZADUR")], [])
    assert not read(saved_workbook({"Log abstract": rows}), fleet=fleet_of("tern", imo=2999994)).used


def test_a_year_of_passages_without_noon_rows_has_its_distance_and_a_rating(tmp_path, timescale):
    rows = [f"{HEAD},Event,Distance,ME_Consumption_HFO,Boiler_Consumption_HFO,Cargo_heating_Consumption_HFO"]
    at = datetime(2024, 1, 2, tzinfo=UTC)
    for hours, rest in [(24, "Departure,0,0,2,"), (792, "Arrival,9504,660,66,10")] * 10:
        at += timedelta(hours=hours)
        rows.append(f"{at:%F,%R},{hours},{rest}")
    (tmp_path / "log.csv").write_text("\n".join(rows))
    (tmp_path / "fleet.toml").write_text(
        (DATA / "cases/other-ships-file/fleet.toml").read_text() + "deadweight_t = 37000\ngross_tonnage = 23000\n"
    )
    replay = fairhull("replay", tmp_path / "log.csv", "--fleet", tmp_path / "fleet.toml", "--database", timescale)
    assert "20 rows read, 20 used, 0 rejected" in replay.stdout + replay.stderr
    (year,) = read_csv(fairhull("export", "cii", "--database", timescale).stdout).iter_rows(named=True)
    assert (year["distance_nm"], year["co2_t"]) == pytest.approx((95_040, 7280 * 3.114), rel=1e-3)
    assert (year["attained_uncorrected"], year["rating"]) == (pytest.approx(6.447, abs=0.005), "C")
    assert year["attained"] == pytest.approx(6.447 * (1 - 0.72 * 100 / 7280), abs=0.005)  # MEPC.355(78) in 2024


def test_part_days_reach_the_samples_without_fuel_for_the_hull(timescale):
    case = DATA / "cases/part-days-called-silent"
    fairhull("replay", case / "abstract.csv", "--fleet", case / "fleet.toml", "--database", timescale)
    samples = read_csv(fairhull("export", "samples", "--database", timescale).stdout)
    assert samples.filter(pl.col("off_passage_h") > 0)["fuel_t_per_day"].to_list() == [None] * 6
    assert samples["fuel_t_per_day"].count() == 16
    assert read_csv(fairhull("export", "alerts", "--database", timescale).stdout).is_empty()


@pytest.mark.parametrize(
    ("columns", "tonnes", "main", "is_unread"),
    [
        ("ME_Consumption_HFO", "20", 20, False),
        ("AE_Consumption_HFO", "22", None, False),
        ("ME_Consumption_HFO,AE_Consumption_HFO", "20,5", 20, True),
    ],
)
def test_a_total_is_not_added_to_its_parts(read, columns, tonnes, main, is_unread):
    batch = read(noon(f"{columns},Total_Consumption_HFO", f"{tonnes},25"))
    assert batch.readings.select("fuel_t_per_day", "co2_t_per_day").row(0) == pytest.approx((main, 25 * 3.114))
    assert any("'Total_Consumption_HFO' looks like fuel" in warning for warning in batch.warnings) == is_unread


def test_a_call_is_without_cargo_only_if_its_purpose_says_so(read):
    purposes = {
        **dict.fromkeys(("No cargo work", "Non-cargo call", "Sludge discharge", "Loading stores", "no"), False),
        **dict.fromkeys(("CargoTankCleaning", "ChangingCrew", "RepairInDryDock", "Bunkering - no loading"), False),
        **dict.fromkeys(("UnloadingCargo", "TakingBunkers;LoadingCargo", "Discharge + bunkers", "yes"), True),
        **dict.fromkeys(("Container operations", "To be advised"), None),
    }
    rows = (f"Arrival,NLRTM,{purpose}" for purpose in purposes)
    batch = read(noon("Event,Voyage_To,Purposes_Of_Call", *rows))
    assert dict(zip(purposes, (event.cargo for event in batch.events), strict=True)) == purposes
