import pytest

from fairhull.fleet import Fleet
from tests.support.tables import fleet_of

SHIPS = {
    "alder": {"name": "Nord Alder", "imo": 9700000, "mmsi": 538000001, "former_names": ["Pacific Dawn", "Star"]},
    "birch": {"name": "MT Nord Birch", "former_names": ["Star"]},
    "aurora": {"name": "Aurora"},
    "ferry": {"name": "MS Aurora"},
}
NAMES = Fleet.of(fleet_of(ship, **keys).ships[ship] for ship, keys in SHIPS.items()).names


@pytest.mark.parametrize(
    "text",
    [
        *("alder", "ALDER", "Nord\xa0Alder", " nord  alder ", "Nord-Alder", "Nord\u200bAlder", "MT Nord Alder"),
        *("M/T NORD ALDER", 'm.v. "Nord Alder"', "MV Pacific Dawn", "9700000", "9700000.0", "IMO9700000"),
        *("IMO No. 9700000", "imo:\xa09700000", "MMSI 538000001", "9,700,000"),
    ],
)
def test_a_ship_is_found_however_she_is_written(text):
    assert NAMES.find(text) == "alder"


def test_a_prefix_may_be_in_the_fleet_file_and_may_tell_two_ships_apart():
    assert [NAMES.find(text) for text in ("Nord Birch", "AURORA", "M/S Aurora")] == ["birch", "aurora", "ferry"]


@pytest.mark.parametrize("text", ["Star", "MV Aurora", "Nord Alder II", "MMSI 9700000", "MT", "", "?"])
def test_what_is_ambiguous_or_unknown_finds_no_ship(text):
    assert NAMES.find(text) is None
