"""The files that a release leaves beside its database: a trained model and a feed's spool."""

import gzip
import json
import shutil
import tempfile
from pathlib import Path

import aiomqtt
import pytest

from fairhull.batch import Batch
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.mqtt import Subscriber
from fairhull.feeds.live.spool import Spool
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import load_fleet
from fairhull.intake.decode import decode
from fairhull.messages import Event, RollRecord
from tests.support.marine import checked
from tests.support.paths import EXAMPLES
from tests.support.product import fairhull
from tests.support.voyages import START, batch_of, message
from tests.system.release.results import LOGS

SHIP = "cleaned-2"


def present(*arguments):
    return fairhull(*arguments).stdout


def learned_power(folder, run=present):
    """The speed-power table of the example ship, by the model in this folder."""
    return json.loads(
        run("power", "--fleet", folder / "fleet.toml", "--ship", "tanker", "--speed-kn", "11,14", "--json")
    )


def record_model(folder, run=present):
    shutil.copy(EXAMPLES / "learned/fleet.toml", folder)
    run("train", EXAMPLES / "learned/tank-tests.csv", "--folds", "2", "--output", folder / "resistance.json")
    (folder / "power.json").write_text(json.dumps(learned_power(folder, run)) + "\n")


def assert_model_gives_its_power(folder):
    then, now = json.loads((folder / "power.json").read_text()), learned_power(folder)
    for name in ("calm_resistance_n", "shaft_power_kw"):
        assert [row[name] for row in now] == pytest.approx([row[name] for row in then], rel=1e-6)


def record_spool(folder):
    """As after a crash: every kind of input waits, and the journal holds MQTT messages that are no reading yet."""
    with tempfile.TemporaryDirectory() as scratch:
        spool = Spool(path := Path(scratch) / "inputs.sqlite", 10**8, 10_000, Counts())
        readings = [message("onboard", 60 * n, SHIP, stw_kn=12, shaft_power_kw=5000 + n) for n in range(3)]
        spool.put(batch_of(readings, [SHIP]), may_drop=False)
        others = Batch(
            events=[Event(time=START, ship=SHIP, kind="hull_cleaning", cost=25_000, note="Bjørn's divers")],
            rolls=[RollRecord(time=START, ship=SHIP, interval_s=0.5, roll_deg=[0.5, -0.5] * 100)],
            rejects=decode([message("onboard", 0, "stranger", stw_kn=12)], []).rejects,
        )
        spool.put(others, may_drop=False)
        inlets = Inlets(ReadOptions(load_fleet(LOGS / "fleet.toml"), SHIP), spool, Counts(), lossless=False)
        subscriber = Subscriber("mqtt://localhost/bridge", inlets)
        for packet, line in enumerate(["$GPZDA,120001,03,04,2024,00,00", "$VDVBW,9.5,0,A"], 1):
            subscriber.take(aiomqtt.Message("bridge", checked(line).encode(), 1, False, packet, None), is_fresh=False)
        assert subscriber.is_safe()
        (folder / "inputs.sqlite.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
