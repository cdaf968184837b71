"""Loading files through the page's forms: the same rows as `replay`, each question, and each mistake."""

import gzip
import io
import socket
import zipfile
from datetime import UTC, date, datetime

import h5py
import pytest

from fairhull.cli.replay import replay
from fairhull.fleet import load_fleet
from fairhull.operations import uploads
from fairhull.operations.fleet import add_ship, import_fleet
from fairhull.pipeline.pipeline import Pipeline
from tests.support.office import open_office, own_database
from tests.support.page import FORMULA, QUOTE, SCRIPT
from tests.support.paths import DATA, EXAMPLES
from tests.support.uploads import NOON, Desk, csv, empty, noon_rows, stored_inputs, tiles, workbook
from tests.support.voyages import TANKER

ANSWERS = {"Which time zone": "+02:00", "Is it speed over ground?": "No, through water", "Which fuel is": "Light"}
OWN = ("time", "ship", "stw_kn")


@pytest.fixture(scope="module")
def office(timescale_server):
    with (
        own_database(timescale_server) as database,
        open_office(database) as opened,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(Pipeline, "complete", lambda *_: None)  # results take long, and test_upload_work.py has them
        yield opened


@pytest.fixture
def desk(office):
    empty(office.database)
    return Desk(office)


@pytest.fixture
def fleet(desk):
    for ship in ("Alder", "Birch"):
        add_ship(desk.database, "admin", {"id": ship.lower(), "name": f"Nord {ship}"} | TANKER)


def readings(desk, *columns):
    return [
        tuple(row.values())
        for row in desk.database.query(f"SELECT {', '.join(columns)} FROM readings ORDER BY ship, time")
    ]


def week(first=date(2024, 3, 11), name="week.xlsx", header=NOON, **sheets):
    return name, workbook({"Nord Alder": [header, *noon_rows(first)]} | sheets)


def load_first_week(desk, **sheets):
    return desk.press(desk.press(desk.drop(week(**sheets)), "Continue", ANSWERS), "Store")


@pytest.mark.parametrize(
    ("folder", "files", "columns"),
    [
        pytest.param(
            "inputs",
            ["logs/readings.csv", "logs/readings.jsonl", "logs/events.csv", "logs/weather.csv"],
            None,
            marks=pytest.mark.long,
        ),
        ("inputs", ["logs/readings.csv", "logs/hindcast.nc"], None),
        pytest.param("inputs", ["logs/noon-reports.csv"], "logs/noon-reports.toml", marks=pytest.mark.long),
        ("inputs", ["ais/receiver.nmea", "ais/danish.csv", "ais/barentswatch.jsonl"], None),
        ("inputs", ["onboard/bridge.nmea"], "onboard/bridge.toml"),
        pytest.param("inputs", ["onboard/signalk.jsonl"], None, marks=pytest.mark.long),
        pytest.param(DATA / "cases/ovd-cleaning-dropped", ["abstract.csv"], None, marks=pytest.mark.long),
        pytest.param(DATA / "cases/tags-moments-apart", ["tags.csv"], "columns.toml", marks=pytest.mark.long),
        pytest.param(DATA / "cases/midnight-report-rejected", ["reports.xlsx"], "columns.toml", marks=pytest.mark.long),
    ],
)
def test_an_upload_gives_the_same_rows_as_replay(desk, office, tmp_path, monkeypatch, folder, files, columns):
    folder = EXAMPLES / folder
    paths = [folder / name for name in files]
    expected = replayed(office, tmp_path, monkeypatch, paths, folder / "fleet.toml", columns and folder / columns)
    page = desk.drop(*paths, *[folder / columns] if columns else [])
    assert "Stored" in desk.press(page, "Store").text
    assert stored_inputs(desk.database) == expected
    assert expected["readings"]


def replayed(office, tmp_path, monkeypatch, paths, fleet_file, columns, **flags):
    """Leaves the database with the ships and nothing else."""
    monkeypatch.chdir(tmp_path)
    for path in paths:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    names = [type(path)(path.name) for path in paths]
    replay(names, fleet_file, columns=columns, database=office.database.conninfo, author="admin", **flags)
    expected = stored_inputs(office.database)
    empty(office.database)
    import_fleet(office.database, "admin", load_fleet(fleet_file))
    return expected


def test_the_office_workbook_needs_one_answer_and_shows_what_it_would_do(desk, office, tmp_path, monkeypatch):
    folder = EXAMPLES / "office"
    book = folder / "noon-reports.xlsx"
    expected = replayed(office, tmp_path, monkeypatch, [book], folder / "fleet.toml", folder / "columns.toml")
    page = desk.drop(book)
    assert "Avg RPM" in page.text
    assert "Fuel changeover" in page.text
    answers = {f"Which fuel is “{name} (mt) VLSFO”": "Light" for name in ("ME cons", "AE and boiler")}
    page = desk.press(page, "Continue", answers)
    assert tiles(page) == (len(expected["readings"]) + len(expected["event_entries"]), 0, 0, 0)
    assert "sheet MT Boreal Tern, row 45 Column “Distance (nm) Observed”" in page.text
    assert "'see remarks', which is not a number" in page.text
    assert page.html.count("data-figure") == 3
    assert stored_inputs(desk.database)["readings"] == []
    desk.press(page, "Store")
    assert stored_inputs(desk.database) == expected
    assert desk.database.query("SELECT * FROM upload_pieces") == []
    assert tiles(desk.drop(book)) == (0, 0, tiles(page)[0], 0)


def test_a_roll_record_is_asked_for_its_start(desk, office, tmp_path, monkeypatch):
    record, start = EXAMPLES / "roll/decay.csv", datetime(2025, 3, 1, tzinfo=UTC)
    expected = replayed(office, tmp_path, monkeypatch, [record], EXAMPLES / "roll/fleet.toml", None, start=start)
    page = desk.drop(record)
    assert "in the past" in str(desk.press(page, "Continue", {"When it began": "1970-01-01T00:00"}).errors)
    desk.press(desk.press(page, "Continue", {"When it began": "2025-03-01T00:00"}), "Store")
    assert stored_inputs(desk.database) == expected
    assert expected["roll_records"]


def test_only_the_drafts_questions_are_asked_and_a_wrong_answer_comes_back_at_its_field(desk, fleet):
    page = desk.drop(week())
    assert sum("-q" in name for name in page.forms[1].names) == len(ANSWERS)
    refused = desk.press(page, "Continue", {"Which time zone": "Mars", "Which fuel is": "Light"})
    assert refused.status == 422
    assert sorted(error[:12] for error in refused.errors.values()) == ["'Mars' is no", "Answer this,"]
    assert {"Mars", '"lfo"'} <= set(refused.values.values())
    desk.press(desk.press(refused, "Continue", ANSWERS), "Store")
    first = (datetime(2024, 3, 11, 10, tzinfo=UTC), 13, None, 24, 10.5, 23)
    assert (
        readings(desk, "time", "stw_kn", "sog_kn", "period_h", "draught_m", "(fuels::json->0->>'t_per_day')::float")[0]
        == first
    )


def test_next_week_needs_one_click_although_its_dates_do_not_show_their_order(desk, fleet):
    load_first_week(desk)
    page = desk.drop(week(date(2024, 4, 1), "another name.xlsx"))
    assert tiles(page) == (5, 0, 0, 0)
    assert "as last time" in page.text
    desk.press(page, "Store")
    assert readings(desk, "time", "stw_kn")[-1] == (datetime(2024, 4, 5, 10, tzinfo=UTC), 13)


def test_a_new_column_and_an_undone_load_bring_the_columns_back(desk, fleet):
    load_first_week(desk)
    rows = [[*row, 80] for row in noon_rows(date(2024, 4, 1))]
    page = desk.drop(("wider.xlsx", workbook({"Nord Alder": [[*NOON, "RPM"], *rows]})))
    assert "As the last file" in page.text
    assert "Shaft rpm" in desk.press(page, "Continue").text
    page = desk.press(desk.client.get("loads").follow("Undo"), "Undo this load")
    assert page.text.startswith("Undone")
    assert readings(desk, "time") == []
    assert "undone already" in desk.client.get("undo-load", id=1).text
    assert "What is in the columns?" in desk.drop(week()).text


def test_a_guess_can_be_changed_and_what_that_needs_is_asked(desk, fleet):
    header = ["When", "Ship", "Log speed (kn)", "GPS speed (kn)", "X1", "X2", "Burn", "Sea temp"]
    rows = [[f"2024-03-14T{hour}:00Z", "alder", 12, 13, 4, 3.5, 1000, 68] for hour in (10, 11)]
    changes = {
        "Read “Log speed (kn)”": "Speed or distance over ground",
        "Read “GPS speed (kn)”": "Speed or distance through water",
        "Read “X1”": "Shaft power",
        "Read “X2”": "Shaft power",
        "Read “Burn”": "Main engine fuel",
        "What is the unit of “Sea temp”": "°F",
    }
    page = desk.press(desk.drop(("log.csv", csv(header, *rows))), "Continue", changes)
    answers = {"Which column has shaft power": "“X1”", "What is the unit of “Burn”": "l/h", "Which fuel is": "Heavy"}
    page = desk.press(page, "Continue", answers)
    wrong = desk.press(page, "Continue", {"What is the unit of “X1”": "MW", "What is the fuel’s density": "5"})
    assert list(wrong.errors.values()) == ["A fuel has from 0.4 to 1.1 kg/l."]
    page = desk.press(wrong, "Continue", {"What is the fuel’s density": "0,95"})
    page = desk.press(page.follow("Columns"), "Continue", {"Unit of “Log speed (kn)”": "km/h"})
    desk.press(page, "Store")
    found = readings(desk, "sog_kn", "stw_kn", "shaft_power_kw", "fuel_t_per_day", "water_temp_c")[0]
    assert found == pytest.approx((12 / 1.852, 13, 7500, 22.8, 20))


def test_an_offices_list_of_work_is_read_beside_the_reports_and_a_cover_is_not(desk, fleet):
    work = [["Vessel", "Date", "Work done", "Cost"], ["Nord Birch", "13/03/2024", "UW hull cleaning", 25000]]
    work.append(["Nord Birch", "14/03/2024", "Tank wash", 1])
    page = desk.drop(week(Work=work, Cover=[["Prepared by", "Office"], ["Year", "2024"]]))
    page = desk.press(page, "Continue", ANSWERS | {"Which kind of work is “Tank wash”": "None"})
    assert "Not read: “Cover”" in page.text
    desk.press(page, "Store")
    events = desk.database.query("SELECT ship, kind, cost FROM logged_events")
    assert events == [{"ship": "birch", "kind": "hull_cleaning", "cost": 25000}]
    assert desk.database.query("SELECT file, author, new FROM loads") == [
        {"file": "week.xlsx", "author": "editor", "new": 6}
    ]
    work.append(["Nord Alder", "15/03/2024", "Rope guard", 1])
    page = desk.drop(week(Work=work, Cover=[["Prepared by", "Office"], ["Year", "2024"]]))
    assert page.text.count("Which kind of work") == 1
    assert tiles(desk.press(page, "Continue", {"Which kind of work is “Rope guard”": "Retrofit"})) == (1, 0, 6, 0)


def test_unknown_names_are_matched_added_or_left_out_and_remembered(desk, fleet):
    def file(day):
        names = ("N. Aldr", "Nord Cedar", "Sold ship")
        return "log.csv", csv(OWN, *([f"2024-03-{day}T12:00Z", name, 12] for name in names))

    page = desk.drop(file(10))
    assert "The nearest name is Nord Alder" in page.text
    assert any(given.get("href", "").startswith("add-ship?name=Nord+Cedar&back=upload") for _, given in page.tags)
    assert len(desk.press(page, "Continue").errors) == 3
    add_ship(desk.database, "admin", {"id": "cedar", "name": "Nord Cedar"} | TANKER)
    page = desk.wait(desk.client.get(page.address))
    page = desk.press(page, "Continue", {"“N. Aldr”": "Nord Alder", "“Sold ship”": "Not one of ours"})
    assert tiles(page) == (2, 0, 0, 1)
    desk.press(page, "Store")
    desk.press(desk.drop(file(11)), "Store")
    assert readings(desk, "ship") == [("alder",), ("alder",), ("cedar",), ("cedar",)]


def test_sheets_of_unknown_ships_are_not_taken_for_the_only_ship(desk):
    add_ship(desk.database, "admin", {"id": "alder"} | TANKER)
    rows = [["time", "stw_kn"], ["2024-03-14T12:00Z", 12]]
    page = desk.drop(("two.xlsx", workbook({"Elm": rows, "Fir": rows})))
    assert "“Elm”" in page.text
    assert "“Fir”" in page.text
    assert "'Elm' is read as your only ship's" in desk.drop(("one.xlsx", workbook({"Elm": rows}))).text
    later = [rows[0], ["2024-04-14T12:00Z", 12]]
    assert tiles(desk.drop(("months.xlsx", workbook({"March": rows, "April 2024": later})))) == (2, 0, 0, 0)


def test_a_file_that_names_no_ship_is_asked_about_each_time_unless_its_name_says(desk, fleet):
    rows = csv(("time", "stw_kn"), ("2024-03-14T12:00Z", 12))
    page = desk.drop(("log.csv", rows), ("Nord Birch week 11.csv.gz", gzip.compress(rows)))
    assert "log.csv does not say" in page.text
    assert desk.press(page, "Continue").errors
    desk.press(desk.press(page, "Continue", {"log.csv": "Nord Alder"}), "Store")
    assert readings(desk, "ship") == [("alder",), ("birch",)]
    assert "log.csv does not say" in desk.drop(("log.csv", rows)).text


def test_what_only_reading_shows_is_asked_too(desk, fleet):
    page = desk.drop(("log.csv", b"time\tship\tshaft_power_kw\n2024-03-14 12:00\talder\t5,600\n"))
    for answer in ({"Which time zone": "UTC"}, {"Which is the decimal mark": "A point"}):
        page = desk.press(page, "Continue", answer)
    desk.press(page, "Store")
    assert readings(desk, "shaft_power_kw") == [(5600,)]


def test_fuel_is_plotted_beside_power_so_that_a_slip_in_it_shows(desk, fleet):
    titles = ("time", "ship", "stw_kn", "shaft_power_kw", "fuel_t_per_day")
    rows = [(f"2024-03-{day}T12:00Z", "alder", 12, 5000, fuel) for day, fuel in ((14, 21), (15, 210))]
    assert "<h3>Main engine fuel</h3>" in desk.drop(("log.csv", csv(titles, *rows))).html


def test_corrections_replace_only_when_told_and_undoing_restores(desk, fleet):
    desk.press(desk.drop(("log.csv", csv(OWN, ("2024-03-14T12:00Z", "alder", 21)))), "Store")
    page = desk.drop(("log.csv", csv(OWN, ("2024-03-14T12:00Z", "alder", 12), ("never", "alder", 1))))
    assert tiles(page) == (0, 1, 0, 1)
    assert "log.csv, row 3 Column “time”" in page.text
    assert "Readings of Nord Alder differ" in page.text
    assert "--replace" not in page.text
    page = desk.press(page, "These are corrections: continue")
    assert "Nothing is replaced yet" in page.text
    page = desk.press(page, "Store, and replace")
    assert readings(desk, "stw_kn") == [(12,)]
    desk.press(page.follow("Undo"), "Undo this load")
    assert readings(desk, "stw_kn") == [(21,)]


def test_two_people_at_one_upload_are_told_and_a_second_click_stores_nothing_more(desk, office, fleet):
    page = desk.drop(week())
    other = Desk(office, name="office")
    other.press(other.client.get(page.address), "Continue", ANSWERS)
    clash = desk.press(page, "Continue", ANSWERS | {"Read “Mean draft (m)”": "Draught aft"})
    assert clash.status == 409
    assert "office changed this" in clash.text
    assert "fields.draught_aft_m" in clash.values.values()
    page = desk.press(clash, "Continue")
    desk.press(page, "Store")
    assert page.submit("Store").confirmation == "editor has stored these files already."
    assert readings(desk, "draught_aft_m") == [(10.5,)] * 5


def test_files_that_cannot_be_read_say_why_and_do_not_stop_the_others(desk, fleet):
    good, book = ("good.csv", csv(OWN, ("2024-03-14T12:00Z", "alder", 12))), week()[1]
    page = desk.drop(
        ("empty.csv", b""), ("cut.xlsx", book[: len(book) // 2]), ("photo.png", bytes(range(256)) * 9), good
    )
    for told in ("empty.csv is not read. It is empty", "cut.xlsx is not read. It is damaged", "photo.png is not read"):
        assert told in page.text
    assert tiles(page) == (1, 0, 0, 0)
    page = desk.drop(("empty.csv", b""))
    assert "Nothing can be stored" in page.text
    assert page.submit("Discard this upload").confirmation == "The upload was discarded."
    assert desk.client.get(page.address).status == 404
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a/log.csv", good[1])
        archive.writestr("b.bin", bytes(range(256)) * 9)
    assert tiles(desk.drop(("all.zip", packed.getvalue()))) == (1, 0, 0, 0)


def test_the_limits_are_stated_and_hold(desk):
    assert "Up to 100 files and 100 MB" in desk.client.get("loads").text
    assert desk.send(("big.csv", bytes(100_000_001))).errors == {"files": "The limit is 100 MB."}
    assert "limit is 100 files" in desk.send(*[("a.csv", b"1")] * 101).errors["files"]
    assert desk.client.post("loads").errors == {"files": "Choose a file."}
    answers = [desk.send(("a.csv", b"1")) for _ in range(uploads.MOST_UNFINISHED + 1)]
    assert [each.status for each in answers[-2:]] == [200, 422]
    for page in ("upload?id=nothing", "undo-load?id=99999999999999999999999", "undo-load?id=1"):
        assert desk.client.get(page).status == 404


def test_hostile_names_headers_and_cells_stay_text(desk, fleet):
    header = ["time", "ship", "stw_kn", SCRIPT, f"ME fuel {QUOTE} (t/day)", "{{ 7 * 7 }}"]
    rows = [["2024-03-14T12:00Z", "alder", SCRIPT, FORMULA, 20, "%s"], ["2024-03-15T12:00Z", SCRIPT, 12, 1, 20, "\\"]]
    name = "<img src=x onerror=alert(1)>'; --.xlsx"
    pages = [desk.drop((name, workbook({"<b>&": [header, *rows]})))]
    pages.append(desk.press(pages[-1], "Continue"))
    pages.append(desk.press(pages[-1], "Continue", {"“&lt;/script&gt;": "Nord Birch"}))
    pages += [desk.press(pages[-1], "Store"), desk.client.get("loads"), desk.client.get("undo-load", id=1)]
    for page in pages:
        assert name in page.text
        assert not any(tag == "img" or (tag == "script" and "src" not in given) for tag, given in page.tags)
    assert all(SCRIPT in page.text for page in pages[:3])
    assert "{{ 7 * 7 }}" in pages[0].text
    assert readings(desk, "ship", "fuel_t_per_day") == [("alder", 20), ("birch", 20)]


def test_nothing_in_an_upload_names_a_file_of_the_server_or_an_address(desk, fleet, tmp_path):
    (secret := tmp_path / "secret").write_bytes(b"12345678")
    track = csv(OWN, ("2024-03-14T12:00Z", "alder", 12))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        names = [f"http://127.0.0.1:{listener.getsockname()[1]}/log.csv", str(secret), "../../secret", "..", "NUL"]
        id_ = uploads.receive(desk.database, "editor", [(name, write(tmp_path / "track", track)) for name in names])
        page = desk.press(desk.wait(desk.client.get("upload", id=id_)), "Store")
        listener.settimeout(0)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert {row["file"] for row in desk.database.query("SELECT file FROM loads")} == set(names)
    assert secret.read_bytes() == b"12345678"

    mapping = f"[instruments]\nchannel_list = '{secret}'"
    assert "names a file on the server" in desk.drop(("log.csv", track), ("columns.toml", mapping.encode())).text
    page = desk.press(desk.drop(("log.csv", track)).follow("Columns"), "Continue", {"The same as a columns": mapping})
    assert "names a file on the server" in str(page.errors)

    layout = h5py.VirtualLayout((1,), "f8")
    layout[0] = h5py.VirtualSource(secret, "x", (1,))
    for lead_out in (
        lambda group: group.create_dataset("u10", (1,), "f8", external=[(str(secret), 0, 8)]),
        lambda group: group.__setitem__("u10", h5py.ExternalLink(str(secret), "/")),
        lambda group: group.create_virtual_dataset("u10", layout),
    ):
        with h5py.File(tmp_path / "grid.nc", "w") as grid:
            lead_out(grid.create_group("inner"))
        assert "takes its values from other files" in desk.drop(("log.csv", track), tmp_path / "grid.nc").text


def write(path, content):
    path.write_bytes(content)
    return path
