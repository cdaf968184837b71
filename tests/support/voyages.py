"""Small made-up inputs."""

import json
from datetime import UTC, datetime, timedelta
from functools import cache

import polars as pl

from fairhull.fleet import Fleet, Ship
from fairhull.intake.decode import RawMessage, decode
from fairhull.messages import Stream
from fairhull.pipeline.expected import Models, evaluate
from fairhull.pipeline.flags import flag_names
from fairhull.pipeline.join import join

START = datetime(2024, 3, 1, tzinfo=UTC)
TANKER = {
    "type": "tanker",
    "lpp_m": 174,
    "beam_m": 32.2,
    "design_draught_m": 11,
    "volume_m3": 49_300,
    "service_speed_kn": 14,
}


def fleet_of(*ids, **changes):
    return Fleet.of([Ship.model_validate({"id": ship} | TANKER | changes) for ship in ids])


def write_fleet(path, *ids, **changes):
    entries = [{"id": ship} | TANKER | changes for ship in ids]
    tables = ["[[ship]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in e.items()) for e in entries]
    path.write_text("\n".join(tables))
    return path


def message(stream, seconds, ship="a", **fields):
    """A message from `seconds` after START."""
    body = {"time": (START + timedelta(seconds=seconds)).isoformat(), "ship": ship} | fields
    return RawMessage(Stream(stream), "test", 0, json.dumps(body).encode())


def batch_of(messages, ships=("a", "b")):
    batch = decode(messages, ships)
    assert not batch.rejects
    return batch


@cache
def _models():
    return Models(fleet_of("a", "b").ships)


def samples(*messages):
    """What the join and the power model make of them, with no database."""
    frame = evaluate(join(batch_of(messages).readings), _models())
    seconds = (pl.col("time") - START).dt.total_seconds()
    return frame.with_columns(flags=flag_names(frame["flags"]).str.split(" "), seconds=seconds).to_dicts()
