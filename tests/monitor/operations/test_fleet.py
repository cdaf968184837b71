"""The database owns the ships. A fleet file is merged in, and can be printed again."""

import shutil
from datetime import date

import pytest

from fairhull.errors import EntryError
from fairhull.fleet import load_fleet
from fairhull.fleet.file import fleet_text
from fairhull.operations.fleet import (
    MisfitError,
    add_ship,
    change_defaults,
    change_ship,
    import_fleet,
    preview_import,
    read_draft,
    stored_fleet,
)
from fairhull.sinks import DirectSink
from fairhull.store.changes import EditConflictError
from tests.support.product import exported, fairhull
from tests.support.side_files import copy_example
from tests.support.voyages import TANKER, batch_of, message, write_fleet
from tests.system.release.record import RELEASED

JULY = date(2025, 7, 1)
JULY_PRICE = f"prices.{JULY}.fuel_price_per_t"


@pytest.fixture
def imports(database, tmp_path):
    """Writes a fleet file of tankers, and imports it."""

    def imports(*ids, name="fleet.toml", price=560, more="", options=None, **keys):
        path = write_fleet(tmp_path / name, *ids, **keys)
        path.write_text(f"{path.read_text()}{more}\n[costs]\nfuel_price_per_t = {price}\n")
        return import_fleet(database, "script", load_fleet(path), **options or {})

    return imports


def prices(database):
    return {ship.id: ship.costs_on(JULY).fuel_price_per_t for ship in stored_fleet(database).ships.values()}


def assert_prints_and_imports_unchanged(database, path):
    before = stored_fleet(database)
    path.write_text(fleet_text(before))
    printed = load_fleet(path)
    for ship in before.ships.values():
        assert printed.ships[ship.id].model_copy(update={"mmsi": ship.mmsi, "offsets": ship.offsets}) == ship
    account = import_fleet(database, "script", printed)
    assert (account.changes, account.kept_edits, account.outdated) == ([], [], [])


def test_a_key_that_did_not_change_in_the_file_never_undoes_an_edit(database, imports, tmp_path):
    imports("a", "b")
    change_defaults(database, "kari", {"costs.fuel_price_per_t": 800})
    change_ship(database, "kari", "a", {"beam_m": 33, "name": "Aurora"})
    assert_prints_and_imports_unchanged(database, tmp_path / "printed.toml")
    for name in ("fleet.toml", "an old copy.toml"):
        account = imports("a", "b", "c", name=name, lpp_m=175)
        assert prices(database) == {"a": 800, "b": 800, "c": 800}
        assert [(ship.lpp_m, ship.beam_m) for ship in account.fleet.ships.values()] == [(175, 33), *[(175, 32.2)] * 2]
    assert account.kept_lines() == [
        "costs.fuel_price_per_t of the fleet is 800, but 560 in the file",
        "beam_m of a is 33, but 32.2 in the file",
        'name of a is "Aurora", but not set in the file',
    ]
    assert imports("a", "b", "c", lpp_m=175, price=700).lines() == [
        "costs.fuel_price_per_t of the fleet from 800 to 700"
    ]
    assert imports("a", options={"overwrite": True}).fleet.ships["a"].name is None


def test_between_files_the_last_one_wins_as_it_always_did(database, imports):
    for name, price in (("fleet.toml", 560), ("new.toml", 700), ("fleet.toml", 560)):
        imports("a", name=name, price=price)
        assert prices(database) == {"a": price}


def test_two_files_keep_their_own_defaults_and_a_ship_added_by_hand_follows(database, imports, tmp_path):
    dated = "[[prices]]\nfrom = 2025-01-01\ncarbon_price_per_t = 80\n[alerts]\nmin_gm_m = 0.5\n"
    imports("a", "b", more=dated)
    imports("x", name="other.toml", price=900, mmsi=257000001)
    add_ship(database, "kari", {"id": "c", "sister_of": "a"})
    account = imports("a", price=600, more=dated, mmsi=257000001)
    assert prices(database) == {"a": 600, "b": 560, "x": 900, "c": 600}
    assert (list(account.fleet.ships), account.fleet.only_id) == (["a", "c"], "a")
    assert_prints_and_imports_unchanged(database, tmp_path / "printed.toml")

    change_defaults(database, "kari", {JULY_PRICE: 650})
    imports("x", name="other.toml", price=950, mmsi=257000001)
    assert set(prices(database).values()) == {650}
    assert_prints_and_imports_unchanged(database, tmp_path / "printed.toml")


@pytest.mark.parametrize("example", ["hydrostatics", "lap-keller"])
def test_side_files_survive_without_their_folder(database, tmp_path, example):
    file = load_fleet(copy_example(example, tmp_path / "copy"))
    ship = next(iter(file.ships.values()))
    import_fleet(database, "script", file)
    shutil.rmtree(tmp_path / "copy")
    sister = add_ship(database, "kari", {"id": "sister", "sister_of": ship.id, "service_speed_kn": 11}).fleet.ships
    assert sister["sister"].hydrostatics == ship.hydrostatics
    assert sister["sister"].lap_keller_table == ship.lap_keller_table
    assert ship.hydrostatics or ship.lap_keller_table
    assert_prints_and_imports_unchanged(database, tmp_path / "printed.toml")


def test_a_trained_model_survives_too(database, tmp_path):
    shutil.copytree(next(RELEASED.glob("*/resistance.json")).parent, tmp_path / "copy")
    file = load_fleet(tmp_path / "copy/fleet.toml")
    import_fleet(database, "script", file)
    shutil.rmtree(tmp_path / "copy")
    (ship,) = file.ships.values()
    edited = change_ship(database, "kari", ship.id, {"service_speed_kn": 13.9}).fleet.ships[ship.id]
    assert edited.resistance_model == ship.resistance_model is not None
    assert_prints_and_imports_unchanged(database, tmp_path / "printed.toml")


def test_odd_text_and_charters_are_printed_and_edited(database, imports, tmp_path):
    imports("a", name="fleet.toml", former_names=['Ægir "\\x"\n\t\x7f'], next_dry_dock="2027-01-01")
    warranty = {"loading": "laden", "speed_kn": 13, "fuel_t_per_day": 24}
    change_ship(database, "kari", "a", {"charters": [{"from": JULY, "warranties": [warranty]}]})
    (charter,) = change_ship(database, "kari", "a", {f"charters.{JULY}.hire_per_day": 9e3}).fleet.ships["a"].charters
    assert (charter.hire_per_day, charter.warranties[0].speed_kn) == (9000, 13)
    assert_prints_and_imports_unchanged(database, tmp_path / "printed.toml")
    assert "[[ship.charters]]\nfrom = 2025-07-01\n" in (tmp_path / "printed.toml").read_text()
    assert change_ship(database, "kari", "a", {"charters": None}).fleet.ships["a"].charters == ()


def test_sisters_follow_and_only_the_stages_that_depend_on_a_key_are_marked(database, imports):
    def marked(**edits):
        sink.idle()
        change_ship(database, "kari", "a", edits)
        rows = database.query("SELECT DISTINCT ship, stage FROM pending WHERE stage IN ('samples', 'days', 'blocks')")
        return {(row["ship"], row["stage"]) for row in rows}

    imports("a")
    sink = DirectSink(database, add_ship(database, "kari", {"id": "b", "sister_of": "a"}).fleet, is_stored=True)
    sink.send(batch_of([message("onboard", 0, ship, stw_kn=12) for ship in "ab"]))
    dated = {"prices": [{"from": JULY, "fuel_price_per_t": 1}], "charters": [{"from": JULY}]}
    assert marked(owner="Nord", **dated) == set()
    assert marked(beam_m=33) == {(ship, stage) for ship in "ab" for stage in ("samples", "days")}
    assert read_draft(database).keys("b") == {"id": "b", "sister_of": "a"}


@pytest.mark.parametrize(
    ("edits", "key", "reason"),
    [
        ({"beam_m": 3220}, "beam_m", "less than or equal to 90"),
        ({"beam": 30}, "beam", "The nearest known one is 'beam_m'"),
        ({"costs.cleaning_cost": -1}, "costs.cleaning_cost", "greater than or equal to 0"),
        ({"prices.soon.fuel_price_per_t": 1}, "prices.0.from", "valid date"),
        ({"lpp_m": None}, "lpp_m", "lpp_m is missing"),
        ({"sister_of": "a"}, "sister_of", "makes a circle"),
        ({"mmsi": 257000001}, "mmsi", "already used by 'b'"),
        ({"hydrostatics": "table.csv"}, "hydrostatics", "with its content"),
        ({"id": "z"}, "id", "cannot be changed"),
    ],
)
def test_a_wrong_edit_names_its_key_and_changes_nothing(database, imports, edits, key, reason):
    imports("a", "b", more="mmsi = 257000001")
    before = exported(database, "changes")
    with pytest.raises(EntryError, match=reason) as refusal:
        change_ship(database, "kari", "a", {"name": "Aurora"} | edits)
    assert refusal.value.key == key
    assert exported(database, "changes").equals(before)


def test_the_second_of_two_editors_is_told(database, imports):
    imports("a", "b")
    ship, defaults = read_draft(database, "ship", "a"), read_draft(database, "defaults")
    assert defaults.keys(None) == {"costs.fuel_price_per_t": 560}
    change_ship(database, "ola", "b", {"name": "Another"})
    saved = change_ship(database, "kari", "a", {"name": "Aurora"}, ship.revision)
    change_defaults(database, "kari", {JULY_PRICE: 1}, defaults.revision)
    with pytest.raises(EditConflictError, match="ship 'a' was changed by kari at"):
        change_ship(database, "ola", "a", {"name": "Dawn"}, ship.revision)
    with pytest.raises(EditConflictError):
        change_defaults(database, "ola", {"costs": None}, defaults.revision)
    change_ship(database, "ola", "a", {"name": "Dawn"}, saved.revision)
    last = exported(database, "changes").select("author", "action", "ship", "item", "before", "after").row(-1)
    assert last == ("ola", "changed", "a", "name", "Aurora", "Dawn")


def test_a_file_that_does_not_fit_the_edits_is_refused_with_a_way_out(database, imports):
    imports("a")
    change_ship(database, "kari", "a", {"alerts.hull_recovered_pct": 4})
    with pytest.raises(MisfitError, match=r"must be below hull_degraded_pct.*--overwrite"):
        imports("a", more="[alerts]\nhull_degraded_pct = 3")


def test_an_earlier_releases_ships_are_recovered_and_the_file_then_takes_over(database, imports, tmp_path):
    imports("a", "b", more='sister_of = "a"\n[ship.costs]\ncleaning_cost = 9')
    with database.transaction() as connection:
        connection.execute("DELETE FROM entered_ships")
    assert preview_import(database, load_fleet(tmp_path / "fleet.toml")).changes == []
    change_defaults(database, "kari", {JULY_PRICE: 650})
    assert prices(database) == {"a": 650, "b": 650}
    assert_prints_and_imports_unchanged(database, tmp_path / "printed.toml")
    ships = imports("a", "b", price=570).fleet.ships
    assert [(ship.costs.fuel_price_per_t, ship.costs.cleaning_cost) for ship in ships.values()] == [(570, 30_000)] * 2
    assert prices(database) == {"a": 650, "b": 650}


def test_an_event_with_an_old_fleet_file_changes_no_ship_and_status_says_so(database, timescale, imports, tmp_path):
    imports("a", "b", name="old.toml")
    imports("a", "b", price=800)
    old = tmp_path / "old.toml"
    old.write_text(old.read_text() + write_fleet(tmp_path / "c.toml", "c").read_text())
    flags = "--fleet", old, "--database", timescale
    told = fairhull("event", "hull_cleaning", "--ship", "a", "--time", "2024-03-01", *flags).stderr
    assert told == f"From {old}: added c\nRecorded hull_cleaning of a at 2024-03-01T00:00:00+00:00.\n"
    assert prices(database) == {"a": 800, "b": 800, "c": 800}
    assert "costs.fuel_price_per_t of the fleet from 800 to 560" in fairhull("status", *flags).stderr

    fairhull("fleet", "--ship", "a", "--set", "name=Nord Ægir", "--set", "beam_m=33", *flags)
    (tmp_path / "printed.toml").write_text(fairhull("fleet", *flags).stdout)
    assert load_fleet(tmp_path / "printed.toml").ships["a"].model_dump(include={"name", *TANKER}) == TANKER | {
        "name": "Nord Ægir",
        "beam_m": 33,
    }
