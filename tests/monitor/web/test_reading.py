"""What the page reads belongs together: one moment of the database, and one curve for a clean hull."""

from datetime import UTC, datetime
from threading import Event

import numpy as np
import psycopg
import pytest

from fairhull.cli.simulated_feed import history
from fairhull.fleet import Fleet, Ship
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull.web import queries
from fairhull.web.choices import ShipChoices
from fairhull.web.pages import ship_page
from fairhull_sim import Voyage
from tests.support.services import fresh_database

START = datetime(2024, 1, 1, tzinfo=UTC)
VOYAGE = Voyage("steady", number=1, seed=1, start=START, days=200)


def fleet_with(**changes):
    return Fleet.of([Ship(**VOYAGE.fleet_entry() | changes)])


@pytest.fixture(scope="module")
def stored(timescale_server):
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        sink = DirectSink(database, fleet_with())
        for batch in history([VOYAGE], (VOYAGE.start, VOYAGE.end), 3 * 3600, Event()):
            sink.send(batch)
        sink.idle()
        yield database


def test_the_clean_curve_and_the_points_lie_near_the_simulated_truth(stored):
    with stored.snapshot() as snapshot:
        ship = queries.read_ship(snapshot, ShipChoices(VOYAGE.id))
    draught_m = ship.clean_curve[0]["draught_m"]

    def over_truth(row, day):
        return row["power_kw"] / VOYAGE.true_power(day, row["speed_kn"], draught_m)["shaft_power_kw"].item()

    curve = [row for row in ship.clean_curve if 11 <= row["speed_kn"] <= 14]  # where it sails
    assert [over_truth(row, ship.verdict["change_since"]) for row in curve] == pytest.approx([1] * 4, abs=0.06)
    assert np.median([over_truth(row, row["time"].date()) for row in ship.speed_power]) == pytest.approx(1, abs=0.05)


def test_fouling_has_one_share_of_the_power_in_samples_blocks_and_days(stored):
    """A day's fuel for fouling over its fuel with a clean hull is the same share, but for the engine's efficiency."""
    shares = stored.query(
        """SELECT b.share AS of_blocks, s.share AS of_samples, fouling_fuel_t / (fuel_t - fouling_fuel_t) AS of_fuel
           FROM ship_day_totals t
           JOIN (SELECT time::date AS day, sum(fouling_power_kw) / nullif(sum(expected_power_kw), 0) AS share
                 FROM ship_blocks GROUP BY 1) b USING (day)
           JOIN (SELECT time::date AS day, sum(fouling_power_kw) / nullif(sum(expected_power_kw), 0) AS share
                 FROM ship_samples GROUP BY 1) s USING (day)
           WHERE sailing_hours = 24 AND fouling_fuel_t > 0.2"""
    )
    of_blocks, of_samples, of_fuel = np.array([list(row.values()) for row in shares]).T
    assert len(shares) > 30
    assert of_samples == pytest.approx(of_blocks, rel=1e-3)
    assert np.median(np.abs(of_blocks / of_fuel - 1)) < 0.015


def test_a_page_is_whole_while_the_particulars_change_under_it(stored, monkeypatch):
    """It is last in this file, since it leaves the ship without results."""
    whole = ship_page(stored, ShipChoices(VOYAGE.id))
    fetch, answers = psycopg.Cursor.fetchall, iter(range(1000))

    def fetch_and_change(cursor):
        rows = fetch(cursor)
        if next(answers) == 3:
            Pipeline(stored).adopt(fleet_with(beam_m=VOYAGE.fleet_entry()["beam_m"] + 1))
        return rows

    monkeypatch.setattr(psycopg.Cursor, "fetchall", fetch_and_change)
    assert ship_page(stored, ShipChoices(VOYAGE.id)) == whole
    assert "The figures are being recalculated." in ship_page(stored, ShipChoices(VOYAGE.id))
