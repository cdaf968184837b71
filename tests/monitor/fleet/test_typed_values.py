"""Values as people type them, curves as they paste them, and tables of ships as offices keep them."""

from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xlsxwriter import Workbook

from fairhull.errors import EntryError, FairhullError
from fairhull.fleet import Fleet, Ship, doubts, load_fleet, pasted_curve, table
from fairhull.fleet.charters import Charter
from fairhull.fleet.entered import TABLES
from fairhull.fleet.fields import fields_of

TANKER = {
    "id": "t", "type": "tanker", "lpp_m": 174, "beam_m": 32.2, "design_draught_m": 11, "service_speed_kn": 14.5,
    "displacement_t": 50_000,
}  # fmt: skip
TODAY = date(2026, 1, 1)


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        *(("lpp_m", typed, 182.5) for typed in ("182.5", "182,5", "182,500", "182.500 m", "１８２.５", "1.825e2")),
        *(
            ("deadweight_t", typed, 46_000)
            for typed in ("46,000", "46.000", "46 000", "46'000", "46.000,0", "46,000.00 t")
        ),
        ("block_coefficient", "0,825", 0.825),
        ("lcb_percent_lwl", "−1,5 %", -1.5),
        ("imo", "IMO 9074729", 9_074_729),
        ("type", "Ro-Ro", "ro_ro"),
        ("bulb", "No", False),
        ("former_names", "Star, The; Moon\n", ["Star, The", "Moon"]),
        *(("next_dry_dock", typed, "2027-05-03") for typed in ("2027-05-03T00:00:00", "03.05.2027", "3 May 2027")),
        ("next_dry_dock", "5/13/2027", "2027-05-13"),
    ],
)
def test_typed_value(key, typed, value):
    assert fields_of(Ship)[key].value(typed) == value


@pytest.mark.parametrize(
    ("key", "typed"),
    [
        *(("lpp_m", typed) for typed in ("nan", "1e999", "18 2", "182 ft", "1,82,5", "-", "1_80")),
        *(("next_dry_dock", typed) for typed in ("03/05/2027", "May 2027", "2027-02-30")),
        ("name", "a\x07"),
    ],
)
def test_what_cannot_be_read_surely_is_refused(key, typed):
    with pytest.raises(EntryError):
        fields_of(Ship)[key].value(typed)


def test_labels_and_help_name_no_key():
    for model in (Ship, Charter, *TABLES.values()):
        for field in (each for one in fields_of(model).values() for each in (one, *one.parts * (one.kind == "rows"))):
            assert field.label == field.label[0].upper() + field.label[1:]
            assert "_" not in field.label + field.help.replace("C_BTO", ""), field.key


def test_the_real_ships_of_the_examples_raise_no_doubt(pytestconfig):
    for example in ("agulhas", "gas-carrier", "yuming", "office"):
        for ship in load_fleet(pytestconfig.rootpath / "examples" / example / "fleet.toml").ships.values():
            assert doubts.of_particulars(ship, [], date(2024, 1, 1)) | doubts.of_money(ship) == {}


@pytest.mark.parametrize(
    "slip",
    [
        {"imo": 9_074_792},
        {"mmsi": 9_074_729},
        {"displacement_t": 40_000},
        {"service_speed_kn": 24.5},
        {"deadweight_t": 4600},
        {"gross_tonnage": 2900},
        {"loa_m": 174},
        {"mcr_kw": 90_000},
        {"sfoc_g_kwh": 127},
        {"next_dry_dock": "2072-05-01"},
    ],
    ids=str,
)
def test_a_slip_is_doubted_at_its_key(slip):
    sound = TANKER | {"imo": 9_074_729}
    assert doubts.of_particulars(Ship(**sound | slip), [], TODAY).keys() == slip.keys()


def curve(text, **chosen):
    return pasted_curve.read_curve(pasted_curve.split(text), Ship(**TANKER), chosen).keys


@pytest.mark.parametrize(
    "text",
    [
        "12\t3650\n13.5\t5400\n15\t7900",
        "Sea trial, hull 1234\n\nV\tPs\n[kn]\t[kW]\n12,00\t3.650\n13,50\t5.400\n15,00\t7.900\n",
        "\tSpeed (knots)\tShaft speed (rpm)\tPower (kW)\n\t15\t101\t7,900\n\t13.5\t90\t5,400\n\t12\t80\t3,650",
        "Run\tSTW\tShaft power\nA\t12\t3 650\nB\t13.5\t5 400\nC\t15\t7 900\nD\t16\t",
        "Power [MW];Speed [kn]\n3,650;12\n5,400;13,5\n7,900;15",
        'speed_kn,shaft_power_kw\n12,"3,650"\n13.5,"5,400"\n15,"7,900"',
        "12, 3650\n13.5, 5400\n15, 7900",
        "Speed (kn) Power (kW)\n12,0 3650\n13,5 5400\n15,0 7900",
        "Speed kn Power kW\n12 3650\n13.5 5400\n15 7900",
        "Speed (kn)\t12\t13.5\t15\nPower (kW)\t3650\t5400\t7900",
        "12\t13.5\t15\n3650\t5400\t7900",
        "3650\t12\n5400\t13.5\n7900\t15",
        "Speed (m/s)\tPower (PS)\n6.17333\t4962.62\n6.945\t7341.96\n7.71667\t10741.01",
        "Speed, km/h\tPS (kW)\n22.224\t3650\n25.002\t5400\n27.78\t7900",
        "V (kn)\tBrake power (kW)\n12\t3724.49\n13.5\t5510.2\n15\t8061.22",
    ],
)
def test_one_curve_in_many_forms(text):
    assert curve(text) == {
        "speed_kn": pytest.approx([12, 13.5, 15], rel=1e-5),
        "shaft_power_kw": pytest.approx([3650, 5400, 7900], rel=1e-5),
    }


def test_resistance_and_effective_power():
    assert curve("V (kn)\tRT (kN)\n12\t410.125\n15\t700.500")["resistance_kn"] == [410.125, 700.5]
    assert curve("V (m/s)\tPE (kW)\n6\t2400\n8\t5600")["resistance_kn"] == pytest.approx([400, 700])
    assert curve("kn\tSHP\n12\t5000", unit="imperial_hp")["shaft_power_kw"] == pytest.approx([3728.5])


@pytest.mark.parametrize(
    ("text", "key", "reason"),
    [
        ("Speed\tkW\n#REF!\t3650\n13\t5000\n15\t7900", "points", "“#REF!” in line 2"),
        ("Speed (kn)\t7.0\t11.0\n12\t3000\t3650\n15\t6500\t7900", "power_column", "for this draught"),
        ("12\n13", "points", "two columns"),
        ("12\t3650\n13\tabout 5000\n15\t7900", "points", "“about 5000” in line 2"),
        ("12\t3650\n\t5000\n15\t7900", "points", "no speed in line 2"),
        ("12\t3650\n13\t540\n15\t7900", "points", "line 2 has 540 at 13"),
        ("1\t12\t3650\n2\t15\t7900", "speed_column", "Choose"),
        ("Speed\tHP\n12\t5000\n15\t10000", "unit", "which horsepower"),
        ("Speed\tPower (% MCR)\n12\t50\n15\t90", "unit", "Choose the unit"),
        ("Speed (ft/s)\tkW\n20\t3650\n25\t7900", "points", "in knots"),
    ],
)
def test_an_unclear_curve_is_asked_about(text, key, reason):
    with pytest.raises(EntryError, match=reason) as refusal:
        curve(text)
    assert refusal.value.key == key


@settings(max_examples=60)
@given(st.lists(st.sampled_from([*'\t\t\n\n\n;, "0-', "12", "1e300", "3,650", "Speed", "kN", "(MW)"])).map("".join))
def test_any_paste_is_read_or_refused(text):
    with suppress(EntryError):
        assert len({len(column) for column in curve(text).values()}) == 1


def rows_of(path, *stored):
    cells = table.read_cells(path, path.name)
    return table.ship_rows(cells, Fleet.of(stored)), cells.unread


def test_a_workbook_with_a_title_units_and_other_columns(tmp_path):
    with Workbook(path := tmp_path / "fleet.xlsx") as book:
        book.add_worksheet("Notes").write("A1", "Updated monthly")
        sheet = book.add_worksheet("Fleet")
        sheet.write("B1", "Our fleet")
        sheet.write_row("B3", ["Vessel name", "Flag", "L.B.P.", "Beam", "Draft", "DWT (mt)", "MCR", "Next docking"])
        sheet.write_row("B4", ["", "", "ft", "m", "m", "", "MW", ""])
        sheet.write_row("B5", ["Alder", "NO", 500, 32.255, 12, 46_000, 9.5])
        sheet.write_datetime("I5", date(2027, 5, 1), book.add_format({"num_format": "dd/mm/yy"}))
    (row,), unread = rows_of(path)
    assert (row.line, row.refusals) == (5, [])
    assert row.keys == {
        "id": "alder", "name": "Alder", "lpp_m": 152.4, "beam_m": 32.255, "deadweight_t": 46_000, "mcr_kw": 9500,
        "next_dry_dock": "2027-05-01",
    }  # fmt: skip
    assert ["Flag" in unread[0], "not the summer draught" in unread[1]] == [True, True]


def test_one_date_shows_the_order_of_day_and_month_for_its_column(tmp_path):
    (path := tmp_path / "ships.csv").write_text("Name,Next dry dock\nAlder,05/21/2027\nBirch,03/04/2028\nElm,\n")
    assert [row.keys.get("next_dry_dock") for row in rows_of(path)[0]] == ["2027-05-21", "2028-03-04", None]
    path.write_text("Name,Next dry dock\nBirch,03/04/2028\n")
    assert "may mean 4 Mar 2028 or 3 Apr 2028" in rows_of(path)[0][0].refusals[0].reason


def test_the_blank_table_has_only_headings_that_are_read(tmp_path):
    (path := tmp_path / "ships.xlsx").write_bytes(table.workbook())
    with pytest.raises(FairhullError, match=r"no ships under the headings\.$"):
        rows_of(path)
    path.write_bytes(table.workbook([dict.fromkeys(table.COLUMNS) | {"name": "Alder"}]))
    cells = table.read_cells(path, "ships.xlsx")
    assert ({each.key for each in cells.columns}, cells.unread) == (table.COLUMNS.keys(), [])


def test_a_row_does_not_overwrite_another_ship_of_the_same_name(tmp_path):
    (path := tmp_path / "ships.csv").write_text("Name,IMO,Owner\nMT Alder,9176187,A\nalder,,B\n")
    (other, same), _ = rows_of(path, Ship(**TANKER, name="Alder", imo=9_074_729))
    assert [error.key for error in other.refusals] == ["imo"]
    assert (same.id, same.is_new) == ("t", False)
