"""The pipeline's promise: the same inputs give the same rows, however they arrive."""

import itertools
import json
import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fairhull.pipeline import revisions
from fairhull.pipeline.expected import Models, evaluate
from fairhull.pipeline.flags import flag_names
from fairhull.pipeline.join import JOINED_FIELDS, join
from fairhull.pipeline.pipeline import Pipeline
from tests.support.product import assert_same_results, exported, results
from tests.support.voyages import batch_of, fleet_of, message

FLEET = fleet_of("a", "b")
SENDERS = [
    ("onboard", {"stw_kn": (9, 14), "shaft_power_kw": (2000, 6000), "heading_deg": (0, 360)}),
    ("onboard", {"shaft_rpm": (70, 90), "shaft_torque_knm": (300, 500)}),
    ("onboard", {"stw_kn": (9, 14)}),
    ("onboard", {"wind_rel_speed_ms": (0, 20), "wind_rel_dir_deg": (0, 360), "water_temp_c": (5, 25)}),
    ("onboard", {"draught_fore_m": (6, 11), "draught_aft_m": (7, 11), "draught_m": (7, 11)}),
    ("onboard", {"period_h": (2, 100), "fuel_t_per_day": (10, 30), "wind_speed_ms": (0, 15), "cog_deg": (0, 360)}),
    ("onboard", {"period_h": (0.02, 2.5), "shaft_power_kw": (2000, 6000), "water_temp_c": (5, 25)}),
    ("ais", {"sog_kn": (9, 14), "cog_deg": (0, 360), "lat": (50, 51), "lon": (3, 4)}),
    ("ais", {"draught_m": (7, 11)}),
    ("weather", {"wave_height_m": (0, 3), "wave_period_s": (5, 9), "wave_from_deg": (0, 360)}),
    ("weather", {"wind_speed_ms": (0, 15), "wind_from_deg": (0, 360), "current_speed_kn": (0, 1)}),
]


KINDS = {
    "instruments": [sender for sender in SENDERS if "period_h" not in sender[1]],
    "reports": [sender for sender in SENDERS if "period_h" in sender[1]] + 4 * SENDERS[-4:],
    "means of a logger": [("onboard", {"period_h": (0.02, 2), "shaft_power_kw": (2000, 6000)}), *SENDERS[-4:]],
    "everything": SENDERS,
}


def ragged_messages(rng, count, senders):
    """Many instruments with holes in their messages, at gaps that fall on both sides of every tolerance."""
    seconds = 0
    for _ in range(count):
        seconds += rng.choices([0, 1, 60, 120, 600, 3600, 7200, 86_400, 20 * 86_400], [9, 9, 9, 5, 4, 3, 2, 1, 0.2])[0]
        stream, ranges = rng.choice(senders)
        yield message(stream, seconds, rng.choice("aab"), **some_values(ranges, rng))


def some_values(ranges, rng):
    names = [name for name in ranges if rng.random() < 0.8]
    names = names if set(names) - {"period_h"} else list(ranges)
    return {name: round(rng.uniform(*ranges[name]), 2) for name in names}


def with_corrections(messages, rng, senders):
    """Some are revised once or twice, with other values and other holes."""
    yield from messages
    for original in rng.choices(messages, k=len(messages) // 5):
        ranges = rng.choice([ranges for stream, ranges in senders if stream == original.stream])
        head = {name: json.loads(original.value)[name] for name in ("time", "ship")}
        body = head | some_values(ranges, rng) | {"revised_at": f"2025-01-0{rng.randint(1, 2)}T00:00Z"}
        yield original._replace(value=json.dumps(body).encode())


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
LONG = [pytest.param(*case, marks=pytest.mark.long) for case in itertools.product(ORDERS, KINDS, (1, 2, 3))]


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
    stored = exported(disturbed, "samples")
    assert_frame_equal(
        stored.select(*columns, "flags").cast(dict.fromkeys(columns[1:], pl.Float64)),
        whole.select(*columns, flag_names(whole["flags"])),
    )
