"""Workers that are killed or told to stop lose nothing and double nothing."""

import random
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from signal import SIGKILL, SIGTERM

import pytest

from tests.system.faults.plant import PATIENCE_S


def test_sigterm_an_exception_and_sigkill_in_mid_stream(plant, undisturbed):
    plant.send(0.3)
    worker = plant.start_worker()
    plant.wait_until_stored()

    plant.freeze_while_writing(worker)
    worker.process.terminate()
    worker.wake()
    assert worker.process.wait(timeout=30) == 0

    with plant.database.transaction() as connection:
        connection.execute("ALTER TABLE shapes RENAME TO elsewhere")
    plant.send(0.3)
    assert worker.start().process.wait(timeout=PATIENCE_S) == 1
    assert '"shapes" does not exist' in worker.logged("worker failed")[0]["exception"]
    plant.assert_in_mid_stream()
    with plant.database.transaction() as connection:
        connection.execute("ALTER TABLE elsewhere RENAME TO shapes")

    worker.start()
    plant.wait_until_stored()
    plant.freeze_while_writing(worker)
    worker.kill()

    worker.start()
    plant.assert_ends_as(undisturbed)


def has_partitions(worker):
    with suppress(OSError):  # it does not listen yet
        return bool(worker.metric("fairhull_consumer_lag_messages"))
    return False


@pytest.mark.long
@pytest.mark.timeout(3600)
def test_twenty_sigkills_and_five_sigterms_at_random_moments(plant, undisturbed):
    """Some signals meet a start or a rebalance. Only those count that end a worker with partitions, in mid-stream."""
    chance = random.Random(7)
    workers = [plant.start_worker(), plant.start_worker()]
    to_strike = Counter({SIGKILL: 20, SIGTERM: 5})
    while signals := list(to_strike.elements()):
        victim, signal = chance.choice(workers), chance.choice(signals)
        if chance.random() < 0.8:
            plant.wait_until(partial(has_partitions, victim), "it to join")
        else:
            time.sleep(chance.uniform(0, 4))
        was_working = has_partitions(victim)
        assert plant.unsent
        plant.send(0.015)
        time.sleep(chance.uniform(0, 0.4))
        victim.process.send_signal(signal)
        to_strike[signal] -= was_working and plant.is_in_mid_stream()
        assert victim.process.wait(timeout=30) in (0, -signal)
        victim.start()
    plant.assert_ends_as(undisturbed)
