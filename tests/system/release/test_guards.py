"""A program written against a release keeps working, and two versions' results never mix."""

import json
import re
from datetime import UTC, datetime
from importlib.metadata import version

import pytest

from tests.support.paths import ROOT
from tests.system.release.record import RELEASED, RESULTS, checksum
from tests.system.release.results import fingerprint
from tests.system.release.surface import surface

RELEASES = sorted(path.stem for path in RELEASED.glob("*.surface"))


def released_lines(release, kind):
    return (RELEASED / f"{release}.{kind}").read_text().splitlines()


def test_the_present_version_was_recorded():
    assert version("fairhull") in RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_released_has_gone_or_moved(database, release):
    then, now = set(released_lines(release, "surface")), surface(database)
    assert sorted(line for line in then - now if not line.startswith("required ")) == []

    # A new command, table or function may require what it likes. An old one may not require more.
    newly_required = (line.removeprefix("required ") for line in now - then if line.startswith("required "))
    old = {line.removeprefix("command ") for line in then} | {line.partition(".")[0] for line in then}
    assert [name for name in newly_required if re.fullmatch(r"(.*)[ .(][^ .(]+", name)[1] in old] == []


@pytest.mark.parametrize("release", RELEASES)
def test_released_migrations_and_fixtures_are_unchanged(release):
    lines = [line for listing in RELEASED.glob(f"{release}*.sha256") for line in listing.read_text().splitlines()]
    recorded = {path: digest for digest, path in map(str.split, lines)}
    assert len(recorded) >= 10
    assert {path: checksum(ROOT / path) for path in recorded} == recorded


def test_no_result_changes_unless_the_methods_version_does(database):
    advice = "raise METHODS_VERSION if it is released, then run `python -m tests.system.release.record results`"
    assert RESULTS.exists(), advice
    recorded, now = json.loads(RESULTS.read_text()), fingerprint(database)
    close = {name: pytest.approx(one, rel=1e-5) if isinstance(one, list) else one for name, one in recorded.items()}
    assert [name for name in recorded | now if now.get(name) != close.get(name)] == [], advice


def test_the_simulator_works_as_the_released_manuals_show():
    """Their only import that is not among the core's public names."""
    from fairhull_sim import simulate_fleet

    (voyage,) = simulate_fleet(1, seed=7, start=datetime(2024, 1, 1, tzinfo=UTC), days=10)
    assert sum(len(piece["time"]) for piece in voyage.log(interval_s=900)) > 500
    assert (voyage.fleet_entry()["id"], len(voyage.truth()["excess_power_pct"])) == (voyage.id, 10)
    calls = ("true_power", "hull_excess_under", "fuel_under", "port_calls")
    assert all(hasattr(voyage, name) for name in (*calls, "cleaning_share", "regrowth", "cleaning_cost"))
