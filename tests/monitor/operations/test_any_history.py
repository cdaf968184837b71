"""Any order of loads, undos, edits and kills gives the results of loading the surviving facts afresh.

What survives is worked out here with lists, and is sent to a new database as plain messages with no load.
"""

import json
import random
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from functools import cache
from types import SimpleNamespace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fairhull.batch import NO_READINGS, STREAM, Batch
from fairhull.fleet import Fleet
from fairhull.kafka.publisher import KafkaSink
from fairhull.messages import Event, Load, RollRecord
from fairhull.operations.events import record_event
from fairhull.operations.fleet import change_defaults, change_ship, import_fleet
from fairhull.operations.loads import Replacing, forget_period, undo_loads
from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from fairhull.store import loads
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support.product import assert_same_results, exported, results
from tests.support.ragged import SENDERS, ragged_messages, with_corrections
from tests.support.services import wait_until
from tests.support.voyages import START, TANKER, batch_of, fleet_of
from tests.system.faults.plant import Plant

DAYS = 24
SHIPS = ["a", "b"]
# A worker would screen out random positions as jumps.
UNPLACED = [
    (stream, {name: span for name, span in fields.items() if name not in ("lat", "lon")}) for stream, fields in SENDERS
]


class KilledError(BaseException):
    pass


@cache
def sailing():
    """Enough for hull figures."""
    voyage = Voyage("steady", seed=3, start=START, days=DAYS)
    rows = pl.concat(map(frame, voyage.log(3 * 3600))).with_columns(ship=pl.lit("b"), stream=pl.lit("onboard", STREAM))
    return pl.concat([NO_READINGS, rows], how="diagonal")


class History:
    """Makes random steps, and keeps what they should leave."""

    def __init__(self, seed, database, sink):
        self.rng, self.database, self.sink = random.Random(seed), database, sink
        ragged = [each for each in ragged_messages(self.rng, 70, UNPLACED) if json.loads(each.value)["ship"] == "a"]
        self.pool = batch_of(list(with_corrections(ragged, self.rng, UNPLACED))).readings
        self.facts, self.loads, self.steps = [], [], []
        self.ships = {ship: {} for ship in SHIPS}

    def day(self):
        return START + timedelta(days=self.rng.randrange(0, DAYS, 4))

    def inputs(self):
        """They overlap often: as repeats, as other values for the same times, and as revisions."""
        rng, start = self.rng, self.rng.randrange(0, len(sailing()), 16)
        rows = pl.concat(
            [self.pool.sample(fraction=0.4, seed=rng.randrange(999)), sailing().slice(start // 2, rng.randint(0, 150))]
        )
        if rng.random() < 0.4:
            is_odd = pl.int_range(pl.len()) % rng.randint(2, 9) == 0
            rows = rows.with_columns(pl.col("shaft_power_kw") * pl.when(is_odd).then(1.1).otherwise(1))
        events = [
            Event(
                ship="b", time=self.day(), kind="hull_cleaning", cost=rng.choice([1, 2]), withdrawn=rng.random() < 0.2
            )
            for _ in range(rng.randint(0, 2))
        ]
        rolls = [RollRecord(ship="a", time=START, interval_s=1, roll_deg=[1, -1] * rng.randint(1, 3))]
        return Batch(rows, events, rolls * rng.randint(0, 1))

    def send(self, batch):
        self.sink.send(batch)
        self.facts.append(batch)

    def load(self, is_killed=False):
        load, batch = Load(file="log.csv", author="test"), self.inputs()
        batch = replace(Replacing()(batch) if self.rng.random() < 0.35 else batch, load=load)
        half = batch.used // 2
        self.send(batch.part(0, half))
        self.loads.append(load)
        if is_killed:
            self.kill_within(lambda: self.sink.send(batch.part(half, batch.used)))
        else:
            self.send(batch.part(half, batch.used))
            self.sink.finish(load)

    def killed_load(self):
        self.load(is_killed=True)

    def kill_within(self, work, at="count"):
        """Just before its transaction would commit."""

        def kill(*_):
            raise KilledError

        if isinstance(self.sink, DirectSink) or at != "count":
            with pytest.MonkeyPatch.context() as patch, pytest.raises(KilledError):  # noqa: PT012
                patch.setattr(loads, at, kill)
                work()

    def messages(self):
        self.send(self.inputs())

    def undo(self):
        if self.loads:
            load = self.loads.pop(self.rng.randrange(len(self.loads)))
            ids = [self.id_of(load)]
            if self.rng.random() < 0.3:
                self.kill_within(lambda: undo_loads(self.database, "test", ids), "note_undone")
            undo_loads(self.database, "test", ids)
            self.facts = [batch for batch in self.facts if batch.load != load]

    def id_of(self, load):
        """Through Kafka, the rest of it may still be on its way."""
        return wait_until(lambda: self.database.query("SELECT id FROM loads WHERE key = %s", [load.key]), 240)[0]["id"]

    def event(self):
        fields = {"ship": "b", "time": self.day(), "kind": self.rng.choice(["hull_cleaning", "dry_dock"]), "cost": 3}
        self.facts.append(Batch(events=[record_event(self.database, "test", fields).event]))

    def edit(self):
        ship, beam_m = self.rng.choice(SHIPS), self.rng.choice([31.5, 33.0])
        change_ship(self.database, "test", ship, {"beam_m": beam_m})
        self.ships[ship]["beam_m"] = beam_m

    def price(self):
        price = {"fuel_price_per_t": self.rng.choice([500, 800])}
        change_defaults(self.database, "test", {f"prices.2024-03-12.{key}": value for key, value in price.items()})
        for keys in self.ships.values():
            keys["prices"] = [{"from": "2024-03-12"} | price]

    def old_fleet_file(self):
        import_fleet(self.database, "test", fleet_of(*SHIPS))

    def forget(self):
        ship, since = self.rng.choice(SHIPS), self.day()
        before = since + timedelta(days=self.rng.choice([0.2, 3]))
        forget_period(self.database, "test", ship, since, before)
        self.facts = [
            replace(
                batch,
                readings=batch.readings.remove(pl.col("time").is_between(since, before, "left"), ship=ship),
                rolls=[roll for roll in batch.rolls if not (roll.ship == ship and since <= roll.time < before)],
            )
            for batch in self.facts
        ]

    def some_results(self):
        Pipeline(self.database, rows_per_step=100).settle(SHIPS)

    def all_results(self):
        Pipeline(self.database).work_off(SHIPS)

    def run(self, count, *more):
        weights = {self.load: 7, self.undo: 6, self.messages: 1.5, self.all_results: 3} | dict.fromkeys(more, 1)
        rarer = (
            self.killed_load,
            self.event,
            self.edit,
            self.price,
            self.old_fleet_file,
            self.forget,
            self.some_results,
        )
        weights |= dict.fromkeys(rarer, 1)
        for step in [self.load, self.load, *self.rng.choices(list(weights), list(weights.values()), k=count)]:
            print(step.__name__)
            step()

    def assert_as_if_afresh(self, fresh):
        ships = [fleet_of(ship, **keys).ships[ship] for ship, keys in self.ships.items()]
        sink = DirectSink(fresh, Fleet.of(ships))
        sink.send(Batch.merge(self.facts))
        sink.idle()
        assert_same_results(results(self.database), results(fresh))
        assert_frame_equal(exported(self.database, "stability"), exported(fresh, "stability"))
        for table in ("readings", "shapes", "(SELECT time, roll_deg FROM roll_records)"):
            query = f"SELECT t::text FROM {table} t ORDER BY 1"
            assert self.database.query(query) == fresh.query(query)


def seeds(quick, more):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.long) for seed in more)]


@pytest.mark.parametrize("seed", seeds([1, 2], range(3, 41)))
def test_directly(database, new_database, seed):
    history = History(seed, database, DirectSink(database, fleet_of(*SHIPS)))
    history.run(16)
    history.all_results()
    history.assert_as_if_afresh(new_database())

    while history.loads:
        history.undo()
    history.all_results()
    history.assert_as_if_afresh(new_database())
    assert database.query("SELECT DISTINCT load FROM claims WHERE load <> 0") == []


@pytest.mark.parametrize("seed", seeds([101], range(102, 107)))
def test_through_kafka(kafka, timescale, topic_prefix, tmp_path, new_database, seed):
    inputs = SimpleNamespace(entries=[{"id": ship} | TANKER for ship in SHIPS], messages=[])
    with Plant(inputs, kafka, timescale, topic_prefix, tmp_path) as plant, closing(KafkaSink(plant.settings)) as sink:
        import_fleet(plant.database, "test", fleet_of(*SHIPS))
        worker = plant.start_worker()

        def kill_the_worker():
            worker.kill()
            worker.start()

        history = History(seed, plant.database, sink)
        history.run(14, *[kill_the_worker] * (seed > 101))
        plant.wait_until_settled()
        history.assert_as_if_afresh(new_database())
        assert set(exported(plant.database, "loads")["author"]) == {"test"}
        assert plant.count("rejects") == 0
