"""Coatings and retrofits, from the database to the page."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.hull.cases import REPORTS, START, simulated_case
from fairhull.batch import Batch
from fairhull.fleet import Fleet
from fairhull.messages import Event
from fairhull.operations.events import record_event
from fairhull.pipeline import paints
from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from fairhull_sim import Voyage
from tests.core.decisions.ships import work
from tests.core.decisions.test_paints import A_POINT_A_MONTH, docked
from tests.support.office import open_office
from tests.support.page import SCRIPT
from tests.support.product import exported
from tests.support.voyages import fleet_of


def test_writers_of_different_ships_leave_the_comparison_of_all(database):
    """Over twelve months the mean excess is 6.5 times the monthly rate, so the coatings are 5.2 points apart."""
    rates = {"a": 0.2, "b": 0.3, "c": 0.4, "d": 1.0, "e": 1.1, "f": 1.2}
    Pipeline(database).adopt(fleet_of(*rates))

    def store(ship):
        made = docked(excess=rates[ship] * (A_POINT_A_MONTH + 0.01 * 2 / 30.4375))
        made = replace(made, works=[work(366, "dry_dock", coating=SCRIPT if rates[ship] < 1 else "Plain")])
        database.run(lambda connection: paints.redo(connection, [ship], {ship: made}))

    with open_office(database) as office:
        viewer = office.client("viewer")
        assert "No coating has been measured yet." in viewer.get("paints").text
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(store, rates))
        (pair,) = exported(database, "coatings").to_dicts()
        assert (pair["coating"], pair["result"], pair["advantage_pct"]) == (SCRIPT, "better", pytest.approx(5.2, 0.01))
        assert (len(exported(database, "cycles")), len(exported(database, "coating_months"))) == (72, 24)
        page = viewer.get("paints")
        assert (f"{SCRIPT} did better than Plain" in page.text, SCRIPT in page.html) == (True, False)

        database.run(lambda connection: paints.redo(connection, ["a"], {}))
        assert "Too few ships to tell." in viewer.get("paints").text


@pytest.mark.long
def test_simulated_coatings_and_a_retrofit_are_found(database):
    stories = [*["clean"] * 3, *["steady"] * 3, "retrofit-afloat"]
    voyages = [Voyage(story, number=n, seed=1, start=START, days=380) for n, story in enumerate(stories)]
    cases = [simulated_case(voyage, 3 * 3600 if n % 3 == 0 else REPORTS) for n, voyage in enumerate(voyages)]
    sink = DirectSink(database, Fleet.of([case.ship for case in cases]))
    for voyage, case in zip(voyages, cases, strict=True):
        coating = {"clean": "Good", "steady": "Poor"}.get(voyage.scenario)
        dock = Event(ship=voyage.id, time=START - timedelta(days=1), kind="dry_dock", coating=coating)
        sink.send(Batch(case.readings, events=[dock]))
    happened = voyages[-1].events()
    (fitted_at,) = happened["time"][happened["kind"] == "retrofit"]
    record_event(database, "office", {"ship": voyages[-1].id, "time": f"{fitted_at}Z", "kind": "retrofit"})
    sink.idle()

    (pair,), (refit,) = (exported(database, table).to_dicts() for table in ("coatings", "retrofits"))
    good, poor = (np.mean([case.truth["hull_excess_pct"][30:366:30] for case in cases[n : n + 3]]) for n in (0, 3))
    assert (pair["coating"], pair["advantage_low_pct"] < poor - good < pair["advantage_high_pct"]) == ("Good", True)
    assert refit["gain_low_pct"] < -cases[-1].truth["lasting_pct"][-1] < refit["gain_high_pct"]
    with open_office(database) as office:
        assert f"{refit['gain_pct']:.1f} %" in office.client("viewer").get("paints").text
