"""An upgraded database shows what the release's own views showed, until its results are recalculated."""

import pytest

from fairhull.operations.background import Background
from fairhull.operations.fleet import import_fleet
from fairhull.settings import load_settings
from fairhull.store import ships
from fairhull.store.database import open_database, reach_database
from fairhull.store.schema import METHODS_VERSION
from fairhull.web.choices import FleetChoices, ShipChoices
from fairhull.web.pages import fleet_page, ship_page
from tests.support.services import fresh_database, wait_until
from tests.system.release.test_stored_data import VERSIONS, load_backup_after_a_worker_started, load_dump

VIEWS = {  # by the first schema that is tested with them
    4: ["ship_days", "fleet_status"],
    12: [
        *("ship_day_totals", "ship_voyages", "ship_upkeep", "ship_events", "ship_plans"),
        *("ship_forecasts", "ship_promises", "fleet_verdicts", "fleet_totals"),
    ],
    23: [
        *("change_log", "load_log", "report_log", "fleet_coatings", "fleet_coating_months", "fleet_questions"),
        *("ship_carbon", "ship_carbon_fuels", "ship_carbon_voyages", "ship_charter", "ship_charter_periods"),
        *("ship_cycles", "ship_daily_summary", "ship_stops"),
    ],
}
SAYS_IT_IS_OUTDATED = {"cautions", "trust", "is_outdated"}


def shown(database, views):
    return {view: database.query(f"SELECT * FROM {view} v ORDER BY v") for view in views}


@pytest.mark.parametrize("version", VERSIONS)
def test_results_are_whole_also_for_a_reader_that_cannot_write(timescale, timescale_server, version):
    load_dump(version, timescale)
    with reach_database(load_settings(database=timescale)) as database:
        then = shown(database, [view for since, views in VIEWS.items() if since <= version for view in views])
        is_earlier = database.run(lambda connection: ships.has_earlier_results(connection, METHODS_VERSION))
    assert all(then.values())
    with open_database(load_settings(database=timescale)):
        pass

    with fresh_database(timescale_server) as restored:
        load_backup_after_a_worker_started(version, restored)
        for url in (timescale, restored):
            read_only = f"{url}?options=-c%20default_transaction_read_only%3Don"
            with open_database(load_settings(database=read_only)) as database:
                for view, rows in shown(database, then).items():
                    kept = then[view][0].keys() - SAYS_IT_IS_OUTDATED - {"behind"}
                    now, before = ([{name: row[name] for name in kept} for row in some] for some in (rows, then[view]))
                    assert now == before, view
                verdict = database.query("SELECT * FROM fleet_verdicts ORDER BY ship")[0]
                assert verdict["excess_power_pct"] is not None
                assert ("figures of an earlier release" in fleet_page(database, FleetChoices())) == is_earlier
                page = ship_page(database, ShipChoices(verdict["ship"]))
                assert ("Figures of an earlier release" in page) == is_earlier


def test_the_page_alone_renews_the_results_of_a_backup_that_is_restored_under_it(database, timescale):
    renewed = "SELECT excess_power_pct FROM fleet_verdicts WHERE NOT (is_outdated OR recomputing)"
    with Background(database, 0) as background:
        load_backup_after_a_worker_started(12, timescale)
        background.wake()
        (verdict,) = wait_until(lambda: database.query(renewed), 120, "the new results")
    assert verdict["excess_power_pct"] is not None


def test_the_headline_gives_no_all_clear_while_results_are_renewed(database, timescale):
    load_backup_after_a_worker_started(12, timescale)
    import_fleet(database, "test", None)
    page = fleet_page(database, FleetChoices())
    assert "are being recalculated, and are not in the totals yet" in page
    assert not any(words in page for words in ("No cleaning is advised", "A verdict on a hull needs"))
