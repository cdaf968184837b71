"""The pipeline's promise: the same inputs give the same rows, however they arrive."""

import itertools
import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fairhull.pipeline import revisions
from fairhull.pipeline.expected import MODEL_FIELDS, Models, evaluate
from fairhull.pipeline.flags import flag_names
from fairhull.pipeline.join import JOINED_FIELDS, join
from fairhull.pipeline.pipeline import Pipeline
from tests.support.product import assert_same_results, exported, results
from tests.support.ragged import KINDS, ragged_messages, with_corrections
from tests.support.voyages import batch_of, fleet_of

FLEET = fleet_of("a", "b")


def run(database, messages, rng=None):
    pipeline = Pipeline(database, rows_per_step=100)
    pipeline.adopt(FLEET)
    while messages:
        size = rng.choice([1, 2, 5, 30]) if rng else len(messages)
        pipeline.take(batch_of(messages[:size]))
        messages = messages[size:]
        if rng and rng.random() < 0.2 and (due := pipeline.due(["a", "b"])):
            pipeline.settle(due)
    pipeline.complete(["a", "b"])


def disorder(messages, how, rng):
    if how == "in order":
        return messages
    if how == "reversed":
        return messages[::-1]
    if how == "weather first, AIS last":
        return sorted(messages, key=lambda m: ["weather", "onboard", "ais"].index(m.stream))
    if how == "jittered":
        return [m for _, m in sorted((place + rng.gauss(0, 4), m) for place, m in enumerate(messages))]
    return rng.sample(messages * 2, 2 * len(messages))


ORDERS = ["in order", "reversed", "weather first, AIS last", "jittered", "shuffled and doubled"]
QUICK = list(
    zip(ORDERS, ["reports", "everything", "means of a logger", "instruments", "reports"], [0] * 5, strict=True)
)
LONG = [pytest.param(*case, marks=pytest.mark.long) for case in itertools.product(ORDERS, KINDS, (1, 2))]


@pytest.mark.parametrize(("how", "kind", "seed"), QUICK + LONG)
def test_any_arrival_gives_the_rows_of_one_batch(new_database, how, kind, seed):
    rng = random.Random(f"{how}{seed}")
    messages = list(with_corrections(list(ragged_messages(rng, 340, KINDS[kind])), rng, KINDS[kind]))
    undisturbed, disturbed = new_database(), new_database()
    run(undisturbed, messages)
    run(disturbed, disorder(messages, how, rng), rng)

    assert_same_results(results(disturbed), results(undisturbed))
    standing = revisions.latest(batch_of(set(messages)).readings)
    assert disturbed.query("SELECT count(*) FROM readings") == [{"count": len(standing)}]
    # And those rows are the join of all inputs at once, with no database in between.
    whole = evaluate(join(batch_of(messages).readings), Models(FLEET.ships))
    columns = ["ship", "model_power_kw", *(name for name in JOINED_FIELDS if name != "shaft_power_kw")]
    modelled = pl.DataFrame(disturbed.query("TABLE rounded_samples ORDER BY ship, time"), infer_schema_length=None)
    assert_frame_equal(modelled[MODEL_FIELDS].cast(pl.Float64), whole[MODEL_FIELDS], check_exact=True)
    stored = exported(disturbed, "samples")
    assert_frame_equal(
        stored.select(*columns, "flags").cast(dict.fromkeys(columns[1:], pl.Float64)),
        whole.select(*columns, flag_names(whole["flags"])),
    )
