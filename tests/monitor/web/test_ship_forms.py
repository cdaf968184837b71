"""The forms for ships and their terms, over HTTP. The tests share a database, and each has ships of its own."""

import io
import itertools
import json
from datetime import date
from html import unescape

import pytest
from python_calamine import CalamineWorkbook

from fairhull.fleet import Ship
from fairhull.fleet.charters import Charter
from fairhull.fleet.entered import TABLES
from fairhull.fleet.fields import FILE_KEYS
from fairhull.fleet.mistakes import keys_of
from fairhull.operations.fleet import add_ship, change_ship, read_draft, stored_fleet
from fairhull.web.office.terms import PAGES
from tests.monitor.pipeline.test_trade import CHARTER, load, the_worked_passage
from tests.support.office import open_office, own_database
from tests.support.page import FORMULA, QUOTE, SCRIPT

TANKER = {
    "type": "tanker", "lpp_m": 174, "beam_m": 32.2, "design_draught_m": 11, "service_speed_kn": 14.5,
    "displacement_t": 50_000,
}  # fmt: skip
CURVE = "Speed (kn)\tShaft power (kW)\r\n12,0\t3.650\r\n13,5\t5.400\r\n15,0\t7.900\r\n"
HEADINGS = "Vessel;Type;LBP (m);Breadth;Design draft;Speed (kts);DWT;IMO No;Sister"
_numbers = itertools.count()


@pytest.fixture(scope="module")
def office(timescale_server):
    with own_database(timescale_server) as database, open_office(database) as office:
        yield office


@pytest.fixture(scope="module")
def editor(office):
    return office.client()


@pytest.fixture
def new(office):
    def add(**keys):
        keys = {"id": f"ship-{next(_numbers)}"} | ({} if "sister_of" in keys else TANKER) | keys
        add_ship(office.database, "office", keys)
        return keys["id"]

    return add


@pytest.fixture
def keys(office):
    return lambda ship: read_draft(office.database).keys(ship)


@pytest.fixture
def ships(office):
    return lambda: stored_fleet(office.database).ships


def test_with_no_ships_each_page_leads_to_the_first(editor, ships):
    if not ships():
        assert "no ships yet" in editor.get("ships").text
        assert all(editor.get(page.address).links["Add a ship"] == "add-ship" for page in PAGES)
    assert editor.get("edit-ship", id="none").status == editor.get("charter").status == 404


def test_a_name_and_six_particulars_make_a_ship(editor, keys, office):
    typed = {"type": "tanker", "lpp_m": "174,0", "beam_m": "32.2 m", "design_draught_m": "11,000"}
    page = editor.get("add-ship", name="MT Nørd Star").submit(
        "Save", typed | {"service_speed_kn": "14,5", "deadweight_t": "46,000"}
    )
    assert page.confirmation == "Added MT Nørd Star."
    expected = TANKER | {"id": "mt-nørd-star", "name": "MT Nørd Star", "deadweight_t": 46_000}
    assert keys("mt-nørd-star") | {"displacement_t": 50_000} == expected
    assert "Displaced volume 53,000 m³ from deadweight" in page.text  # 0.86 × 174 × 32.2 × 11
    assert office.database.query("SELECT author FROM changes WHERE ship = 'mt-nørd-star'") == [{"author": "editor"}]


def test_all_mistakes_are_told_at_once_in_plain_words(editor, ships):
    before = ships()
    typed = {"lpp_m": "571", "beam_m": "wide", "imo": "123", "blades": "4.5", "next_dry_dock": "0027-05-01"}
    page = editor.get("add-ship").submit("Save", typed)
    assert page.errors == {
        "name": "Give the name that her reports use.",
        "type": "This is needed.",
        "lpp_m": "This must be 10 to 500, not 571.",
        "beam_m": "“wide” is not a number.",
        "design_draught_m": "This is needed.",
        "service_speed_kn": "This is needed.",
        "deadweight_t": "Give the deadweight or the displacement.",
        "imo": "An IMO number has 7 digits.",
        "next_dry_dock": "Check the year, which is 27.",
        "blades": "This must be a whole number.",
    }
    assert (page.status, ships()) == (422, before)
    assert typed.items() <= page.values.items()
    assert sum(tag == "details" and "open" in given for tag, given in page.tags) == 2


def test_the_checks_of_the_fleet_file_apply(editor, new):
    new(mmsi=257_000_001)
    page = editor.get("edit-ship", id=new())
    assert page.submit("Save", {"design_draught_m": "33"}).errors == {
        "beam_m": "Beam is 0.976 times design draught, and should be 1.3 to 10 times. Check both."
    }
    assert "MMSI 257000001 is already used" in page.submit("Save", {"mmsi": "257 000 001"}).errors["mmsi"]


def test_a_likely_typing_error_is_asked_about_once(editor, new, keys):
    ship = new()
    asked = editor.get("edit-ship", id=ship).submit("Save", {"imo": "IMO 9074728"})
    assert "9074728 is no valid IMO number" in asked.text
    assert "imo" not in keys(ship)
    again = asked.submit("Save anyway", {"mcr_kw": "4500"})
    assert (again.status, "and this is 4,500 kW" in again.text) == (422, True)
    assert again.submit("Save anyway").confirmation == "Saved."
    assert editor.get("edit-ship", id=ship).submit("Save", {"owner": "Pool"}).confirmation == "Saved."
    assert "no valid IMO number" in editor.get("particulars", id=ship).text


def test_every_key_has_a_field_unless_it_names_a_file(editor, new):
    ship = new()

    def shown(page, **query):
        return {name.partition(".")[0] for name in editor.get(page, **query).forms[-1].names}

    elsewhere = {*TABLES, "prices", "charters", "trial_curves", "left_fleet"}
    assert set(keys_of(Ship)) - shown("add-ship") == {*FILE_KEYS, *elsewhere}
    assert set(keys_of(Charter)) <= shown("charter", id=ship)
    assert {page.table for page in PAGES} == {*TABLES, "prices"}
    for page in PAGES[1:]:
        assert set(keys_of(TABLES[page.table])) <= shown(page.address, id=ship)


def test_no_form_loses_or_rounds_a_key(editor, new, keys):
    excluded = {"from": "2025-03-01T06:00:30+02:00", "until": "2025-03-02T00:00:00Z", "reason": "Ice"}
    ship = new(
        lpp_m=174.12345678901234,
        imo="IMO 9074729",
        former_names=["One; two", "Three"],
        wind_methods=["fujiwara", "sta_jip"],
        hydrostatics={"file": "booklet.csv", "text": "draught_m,displacement_t\n6,26000\n9,40000\n12,55000\n"},
        trial_curves=[{"draught_m": 11, "speed_kn": [12.000001, 15], "shaft_power_kw": [3650, 7900]}],
        slack_tanks=[{"length_m": 10, "breadth_m": 8, "fill_m": 1}],
        carbon={"penalty_years": [2025], "ports": [{"code": "NOXYZ", "name": "Quay", "lat": 60, "lon": 5}]},
        prices=[{"from": "2025-01-01", "fuel_price_per_t": 612.345}],
        charters=[{"from": "2025-01-01", "about_speed_kn": 0.5, "exclusions": [excluded]}],
    )
    before = keys(ship)
    for page in ("edit-ship", *(each.address for each in PAGES[1:])):
        assert editor.get(page, id=ship).submit("Save").confirmation == "Nothing was changed.", page
    editor.get("edit-ship", id=ship).submit("Save", {"owner": "Pool"})
    editor.get("carbon-rules", id=ship).submit("Save", {"ice_class": "true"})
    editor.get("prices", id=ship, **{"from": "2025-01-01"}).submit("Save", {"carbon_price_per_t": "70"})
    editor.get("charter", id=ship, **{"from": "2025-01-01"}).submit("Save", {"hire_per_day": "20 000"})
    editor.get("trial-curve", id=ship, draught=11).submit("Show the plot", {"trim_m": "0,5"}).submit("Save")
    assert keys(ship) == before | {
        "owner": "Pool",
        "carbon.ice_class": True,
        "prices.2025-01-01.carbon_price_per_t": 70,
        "charters.2025-01-01": before["charters.2025-01-01"] | {"hire_per_day": 20_000},
        "trial_curves": [before["trial_curves"][0] | {"trim_m": 0.5}],
    }
    assert "Hydrostatic table From the fleet file" in editor.get("particulars", id=ship).text


def test_no_form_or_table_can_name_a_file(editor, new, keys, tmp_path):
    (booklet := tmp_path / "booklet.csv").write_text("draught_m,displacement_t\n6,26000\n12,55000\n")
    before = keys(ship := new())
    named = dict.fromkeys((*FILE_KEYS, "hydrostatics.file", "fleet.costs.currency"), str(booklet))
    saved = editor.post(f"edit-ship?id={ship}", editor.get("edit-ship", id=ship).values | named)
    assert saved.confirmation == "Nothing was changed."
    preview = upload(editor, f"id,hydrostatics,owner\n{ship},{booklet},Pool\n")
    assert "Not read The column “hydrostatics”" in preview.text
    cells = json.loads(preview.values["cells"])
    cells[0][1][1], cells[1][0][1][1] = "hydrostatics", str(booklet)
    assert "did not arrive whole" in preview.submit("Save 1 ship", {"cells": json.dumps(cells)}).errors["table"]
    assert keys(ship) == before


def test_two_people_who_edit_one_ship_both_keep_their_work(editor, office, new, keys):
    ship = new()
    mine, theirs = editor.get("edit-ship", id=ship), office.client("office").get("edit-ship", id=ship)
    theirs.submit("Save", {"owner": "Theirs", "depth_m": "19"})
    told = mine.submit("Save", {"owner": "Mine", "blades": "5"})
    assert (told.status, keys(ship)["owner"]) == (409, "Theirs")
    assert "office changed this after you opened it" in told.text
    assert "office saved: Theirs" in told.text
    told.submit("Save")
    assert {"owner": "Mine", "depth_m": 19, "blades": 5}.items() <= keys(ship).items()


def test_work_on_another_part_of_the_ship_is_no_conflict(editor, office, new, keys):
    mine = editor.get("edit-ship", id=(ship := new()))
    change_ship(office.database, "office", ship, {"costs.cleaning_cost": 25_000})
    assert mine.submit("Save", {"owner": "Pool"}).confirmation == "Saved."
    assert keys(ship)["costs.cleaning_cost"] == 25_000


def test_a_charter_that_another_has_removed_can_be_saved_again(editor, office, new, keys):
    terms = {"hire_per_day": 9000, "warranties": [{"loading": "laden", "speed_kn": 13, "fuel_t_per_day": 24}]}
    ship = new(charters=[{"from": "2025-01-01"} | terms])
    mine = editor.get("charter", id=ship, **{"from": "2025-01-01"})
    change_ship(office.database, "office", ship, {"charters.2025-01-01": None})
    told = mine.submit("Save", {"name": "Spring"})
    assert (told.status, "Saving adds it again" in told.text) == (409, True)
    told.submit("Save")
    assert keys(ship)["charters.2025-01-01"] == terms | {"name": "Spring"}


def test_a_sister_needs_only_a_name_and_follows(editor, new, keys, ships):
    first = new(name="Elder", mcr_kw=9000)
    form = editor.get("particulars", id=first).follow("Add a sister")
    assert 'placeholder="As her sister: 174"' in form.html
    page = form.submit("Save", {"name": "Younger", "loa_m": "183"})
    assert keys("younger") == {"id": "younger", "name": "Younger", "sister_of": first, "loa_m": 183}
    assert "Engine power 9,000 kW as her sister" in page.text
    elder = editor.get("edit-ship", id=first)
    assert (
        "Her sister ship 'Younger' follows this change, and then length overall"
        in elder.submit("Save", {"lpp_m": "194"}).text
    )
    assert "circle" in elder.submit("Save", {"sister_of": "younger"}).errors["sister_of"]
    elder.submit("Save", {"lpp_m": "176"})
    assert ships()["younger"].lpp_m == 176
    assert "beam_m" in editor.get("edit-ship", id="younger").submit("Save", {"sister_of": ""}).errors


def test_a_renamed_ship_is_still_found_by_her_old_name(editor, new, office):
    ship = new(name="Old Name")
    editor.get("edit-ship", id=ship).submit("Save", {"name": "New Name"})
    assert stored_fleet(office.database).names.find("OLD NAME") == ship


def test_a_ship_leaves_the_fleet_and_comes_back(editor, new, ships):
    form = editor.get("leave-fleet", id=(ship := new()), back="ships")
    assert form.submit("Save").errors == {"left_fleet": "This is needed."}
    assert "Left 30 Jun 2025" in form.submit("Save", {"left_fleet": "2025-06-30"}).text
    editor.get("leave-fleet", id=ship).submit("Bring her back into the fleet")
    assert ships()[ship].left_fleet is None


def test_a_curve_is_saved_only_as_it_was_plotted(editor, new, keys):
    form = editor.get("trial-curve", id=(ship := new()))
    assert form.submit("Show the plot").errors.keys() == {"draught_m", "points"}
    plotted = form.submit("Show the plot", {"draught_m": "11", "points": CURVE})
    (figure,) = (json.loads(given["data-figure"]) for _, given in plotted.tags if "data-figure" in given)
    assert [trace["name"] for trace in figure["data"]] == ["Trial at 11 m", "Estimate at 11 m"]
    assert figure["data"][0]["y"] == [3650, 5400, 7900]
    again = plotted.submit("Save", {"points": CURVE.replace("7.900", "7.800")})
    assert "trial_curves" not in keys(ship)
    again.submit("Save")
    assert keys(ship)["trial_curves"] == [
        {"draught_m": 11, "speed_kn": [12, 13.5, 15], "shaft_power_kw": [3650, 5400, 7800]}
    ]


def test_a_curve_that_does_not_suit_the_ship(editor, new):
    form = editor.get(
        "trial-curve", id=new(trial_curves=[{"draught_m": 7, "speed_kn": [14], "shaft_power_kw": [5000]}])
    )

    def plot(draught, points):
        return form.submit("Show the plot", {"draught_m": draught, "points": points})

    assert "check its units" in plot("11", "12\t3.65\n15\t7.9").errors["points"]
    assert "differ in draught" in plot("7.1", CURVE).errors["draught_m"]
    assert "times design draught" in plot("30", CURVE).errors["draught_m"]
    assert "below the estimate" in plot("11", "12\t1825\n15\t3950").text
    asked = plot("11", "Speed\tBallast kW\tDesign kW\n12\t3000\t3650\n15\t6500\t7900")
    assert asked.errors.keys() == {"power_column"}
    assert "15.00 7,900" in asked.submit("Show the plot", {"power_column": "2"}).text


def test_a_sister_keeps_the_curves_that_she_had(editor, new, ships):
    first = new(trial_curves=[{"draught_m": 7, "speed_kn": [14], "shaft_power_kw": [5000]}])
    second, third = new(sister_of=first), new(sister_of=first)
    editor.get("trial-curve", id=second).submit("Show the plot", {"draught_m": "11", "points": CURVE}).submit("Save")
    editor.get("trial-curve", id=third, draught=7).submit("Remove this curve")
    assert [[each.draught_m for each in ships()[id_].trial_curves] for id_ in (first, second, third)] == [
        [7],
        [7, 11],
        [],
    ]


def test_dated_prices_of_the_fleet_and_of_one_ship(editor, new, ships):
    one, other = new(), new()
    form = editor.get("prices")
    assert form.submit("Save").errors.keys() == {"fuel_price_per_t"}
    assert "may mean 640500 or 640.5" in form.submit("Save", {"fuel_price_per_t": "640,500"}).errors["fuel_price_per_t"]
    assert "go from 600 to 6,400 USD" in form.submit("Save", {"from": "2024-02-01", "fuel_price_per_t": "6400"}).text
    listed = form.submit("Save", {"from": "2024-02-01", "fuel_price_per_t": "640"})
    assert "has the price 640 already" in listed.submit("Save", {"from": "2024-02-01", "fuel_price_per_t": "650"}).text
    own = editor.get("prices", id=one).submit("Save", {"from": "2024-06-01", "fuel_price_per_t": "700"})
    assert "1 Jun 2024 700 Edit 1 Feb 2024 640 the fleet’s The start 600" in own.text
    editor.get("prices", **{"from": "2024-02-01"}).submit("Save", {"from": "2024-03-01"})

    def prices(ship):
        return [ships()[ship].costs_on(date(2024, month, 1)).fuel_price_per_t for month in (2, 3, 6)]

    assert (prices(one), prices(other)) == ([600, 640, 700], [600, 640, 640])
    assert "none of the fleet’s dated" in editor.get("costs", id=other).submit("Save", {"fuel_price_per_t": "500"}).text
    editor.get("prices", **{"from": "2024-03-01"}).submit("Remove these prices")
    assert prices(other) == [600, 600, 600]


def test_a_ships_own_setting_comes_before_the_fleets(editor, new, ships, office):
    one, other = new(name="Own Costs"), new()
    editor.get("costs").submit("Save", {"cleaning_cost": "40,000", "cleanings_per_year": "1"})
    form = editor.get("costs", id=one)
    assert 'placeholder="As the fleet: 40,000"' in form.html
    saved = form.submit("Save", {"cleaning_cost": "25000"})
    assert [ships()[ship].costs.cleaning_cost for ship in (one, other, new())] == [25_000, 40_000, 40_000]
    assert editor.get("costs").links["Own Costs"] == f"costs?id={one}"
    assert "No amount is converted" in saved.submit("Save", {"currency": "NOK"}).text
    saved.submit("Save", {"cleaning_cost": ""})
    assert ships()[one].costs.cleaning_cost == 40_000
    editor.get("costs").submit("Save", {"cleaning_cost": "", "cleanings_per_year": ""})
    assert read_draft(office.database).keys(None) == {}


def test_limits_that_contradict_each_other(editor, new):
    ship = new(alerts={"hull_recovered_pct": 4})
    assert editor.get("alert-limits", id=ship).submit("Save", {"hull_degraded_pct": "3"}).errors == {
        "hull_recovered_pct": "End of the hull alert must be below hull alert limit."
    }
    assert f"For ship '{ship}'" in editor.get("alert-limits").submit("Save", {"hull_degraded_pct": "3"}).text


def test_a_charter_with_its_warranties(editor, new, ships):
    def warranty(row, *cells):
        return {
            f"warranties.{row}.{key}": cell
            for key, cell in zip(("loading", "speed_kn", "fuel_t_per_day"), cells, strict=False)
        }

    form = editor.get("charter", id=(ship := new()))
    assert form.submit("Save", warranty(1, "laden", "13")).errors.keys() == {"from", "warranties.1.fuel_t_per_day"}
    typed = {"from": "2025-01-01", "until": "2025-12-31"} | warranty(1, "laden", "13", "24,5")
    assert "before it begins" in form.submit("Save", typed | {"until": "2024-12-31"}).errors["until"]
    assert "same loading" in form.submit("Save", typed | warranty(0, "laden", "13", "20")).errors["warranties"]
    assert "and this is 245" in form.submit("Save", typed | warranty(1, "laden", "13", "245")).text
    hours = {"exclusions.1.from": "2025-03-02T06:00", "exclusions.1.reason": "Off-hire"}
    backwards = form.submit("Save", typed | hours | {"exclusions.1.until": "2025-03-01T06:00"})
    assert backwards.errors.keys() == {"exclusions.1.until"}
    saved = backwards.submit("Save", {"exclusions.1.until": "2025-03-03T06:00"})
    assert "Laden: about 13 kn on 24.5 t/day" in saved.text
    assert ships()[ship].charters[0].exclusions[0].until.isoformat() == "2025-03-03T06:00:00+00:00"
    assert "begins on this day" in form.submit("Save", typed).errors["from"]
    assert "has not ended" in form.submit("Save", typed | {"from": "2025-06-01"}).errors["from"]
    editor.get("charter", id=ship, **{"from": "2025-01-01"}).submit("Save", {"from": "2025-02-01"})
    assert [(each.from_, len(each.warranties)) for each in ships()[ship].charters] == [(date(2025, 2, 1), 1)]
    editor.get("charter", id=ship, **{"from": "2025-02-01"}).submit("Remove this charter")
    assert ships()[ship].charters == ()


def test_the_ships_page_leads_to_each_field_and_back(timescale_server):
    with own_database(timescale_server) as database:
        load(database, the_worked_passage().messages, charters=[CHARTER])
        with open_office(database) as office:
            editor = office.client()
            page = editor.get("ship", id="a")
            linked = {label: link for label, link in page.links.items() if "&back=" in link or "particulars?" in link}
            assert {"Particulars and settings", "Charters, hire and warranties", "Carbon price"} <= linked.keys()
            for label, link in linked.items():
                form, anchor = page.follow(label), link.partition("#")[2]
                assert (form.status, not anchor or f'id="{anchor}"' in form.html) == (200, True), link
            assert office.client("viewer").get("ship", id="a").links.keys().isdisjoint(linked)
            saved = page.follow("Carbon price").submit("Save", {"from": "2026-01-01", "carbon_price_per_t": "80"})
            assert saved.address == "ship?id=a#carbon"
            assert saved.confirmation == "Saved. The results are being calculated again."


def upload(editor, content, name="fleet list.csv"):
    content = content.encode() if isinstance(content, str) else content
    return editor.get("upload-ships").submit("Show the preview", files={"table": (name, content)})


def test_a_table_is_previewed_and_its_sound_rows_are_saved(editor, new, keys, ships, office):
    stored = new(name="Cedar", imo=9_176_187)
    rows = [
        "Twin;;;;;;;;Alder",
        "Alder;Product tanker;174;32,2;11;14,5;46.000;;",
        "Birch;Bulker;1830;32,2;;14;50000;;",
        "Orphan;;;;;;;;Birch",
        "Cedar II;;;;;14;;9176187;",
        "Elm;Tanker;174;3,22;11;14,5;46000;;",
        "ALDER;Tanker;174;32,2;11;14,5;46000;;",
        "Fir;Tanker;174;32,2;11;14,5;4600;;",
    ]
    preview = upload(editor, "\n".join(["Our fleet", HEADINGS, *rows]))
    for told in (
        "New 3 Changed 1 Unchanged 0 Refused 4",
        "Row 5, “LBP (m)”: This must be 10 to 500, not 1,830. Row 5, “Design draft”: This is needed.",
        "Row 6, “Sister”: No sound row",
        "Row 8, “LBP (m)”: Length between perpendiculars is 54 times beam",
        "Row 9, “Vessel”: Row 4 is the same ship.",
        "Check “DWT”: Ships of this type",
        "Service speed 14.5 kn → 14 kn",
    ):
        assert told in preview.text
    assert "alder" not in ships()
    change_ship(office.database, "office", stored, {"service_speed_kn": 15})
    again = preview.submit("Save 4 ships")
    assert (again.status, "15 kn → 14 kn" in again.text, "alder" in ships()) == (409, True, False)
    assert again.submit("Save 4 ships").confirmation == "Saved the table of ships: 3 new, 1 changed, 4 refused."
    assert (ships()["twin"].deadweight_t, ships()["twin"].sister_of) == (46_000, "alder")
    changed = {"name": "Cedar II", "former_names": ["Cedar"], "service_speed_kn": 14}
    assert keys(stored) == TANKER | {"id": stored, "imo": 9_176_187} | changed


def test_what_is_no_table_of_ships(editor):
    assert editor.get("upload-ships").submit("Show the preview").errors == {"table": "Choose a file."}
    assert "5 MB" in upload(editor, b"x" * 5_100_000).errors["table"]
    assert "no column “Name”" in upload(editor, "time,speed\n2025-01-01,12\n").errors["table"]


def test_hostile_names_stay_text(editor, new):
    first = new(id=QUOTE, name=SCRIPT, owner=SCRIPT, costs={"currency": "<i>"}, former_names=[FORMULA])
    new(sister_of=first, name=FORMULA, charters=[{"from": "2025-01-01", "name": SCRIPT}])
    addresses = ("particulars", "edit-ship", "leave-fleet", "trial-curve", "charter", *(each.address for each in PAGES))
    pages = [editor.get(page, id=first) for page in addresses] + [
        editor.get("ships"),
        editor.get("add-ship", name=SCRIPT),
    ]
    pages.append(pages[1].submit("Save", {"lpp_m": SCRIPT}))
    pages.append(pages[3].submit("Show the plot", {"points": f"Speed\t{SCRIPT}\tb\n12\t1\t2\n13\t{SCRIPT}\t3"}))
    book = editor.get("ship-table").response.content
    pages.append(upload(editor, book, "<i>.xlsx"))
    for page in pages:
        assert SCRIPT in unescape(page.html), page.address
        assert "<script>" not in page.html
        assert "<i>" not in page.html
    assert pages[0].follow("Edit the particulars").values["name"] == SCRIPT
    assert FORMULA in [
        row[0] for row in CalamineWorkbook.from_filelike(io.BytesIO(book)).get_sheet_by_index(0).to_python()
    ]
    assert "New 0 Changed 0" in pages[-1].text
    assert "Refused 0" in pages[-1].text


def test_in_a_browser_from_the_list_to_a_plotted_curve(office, page, keys):
    office.sign_in(page).goto(f"{office.url}ships")
    page.get_by_role("link", name="Add a ship").click()
    page.get_by_label("Name", exact=True).fill("Browser")
    page.get_by_label("Ship type", exact=True).select_option("Tanker")
    for key, value in list(TANKER.items())[1:]:
        page.fill(f"#{key}", str(value))
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Add a curve").click()
    page.get_by_label("Mean draught").fill("11")
    page.get_by_label("Speed and power").fill(CURVE)
    page.get_by_role("button", name="Show the plot").click()
    page.wait_for_selector("#curve .scatterlayer .point")
    page.get_by_role("button", name="Save", exact=True).click()
    page.wait_for_url("**/particulars?id=browser#trial-curves")
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(f"{office.url}edit-ship?id=browser&back=ships#owner")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.keyboard.type("Pool\n")
    page.wait_for_url("**/ships")
    assert (keys("browser")["owner"], len(keys("browser")["trial_curves"])) == ("Pool", 1)
