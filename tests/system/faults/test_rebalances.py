"""Workers come, go and freeze; the results stay the same, and each ship has one worker that reports on her."""

import random

import pytest

from tests.system.faults.plant import PARTITIONS, sessions_waiting


def share_the_work(workers, inputs):
    """Whether all of them have partitions, and each ship's metrics come from exactly one."""
    partitions = [{labels["partition"] for labels, _ in w.metric("fairhull_consumer_lag_messages")} for w in workers]
    ships = [labels["ship"] for w in workers for labels, _ in w.metric("fairhull_ship_silence_limit_seconds")]
    return all(partitions) and sum(map(len, partitions)) == PARTITIONS and sorted(ships) == inputs.ships


def readings_taken(worker):
    return worker.metric("fairhull_readings_total")[0][1]


def scale_to(plant, workers, inputs):
    plant.feed_until(lambda: share_the_work(workers, inputs), f"{len(workers)} workers to share the partitions")
    before = [readings_taken(worker) for worker in workers]
    plant.send(0.01)
    plant.wait_until(lambda: all(readings_taken(w) > n for w, n in zip(workers, before, strict=True)), "all to work")


def freeze_and_wake(plant, sleeper, other, inputs, undisturbed):
    """It wakes with an old batch in hand, after the other has taken its partitions and finished everything."""
    plant.freeze_while_writing(sleeper)
    plant.assert_ends_as(undisturbed)
    assert share_the_work([other], inputs)

    sleeper.wake()
    plant.wait_until(lambda: sleeper.logged("the database is not available"), "it to find its transaction gone")
    plant.wait_until(lambda: share_the_work([sleeper, other], inputs), "it to rejoin")
    plant.assert_ends_as(undisturbed)


def test_one_three_then_two_workers_of_which_one_freezes(plant, inputs, undisturbed):
    first = plant.start_worker(options="-c idle_in_transaction_session_timeout=8s")  # 60 s by default
    plant.wait_until(lambda: first.logged("fleet file loaded"), "the ships")

    # The hardest rebalance: the first worker has fetched much, and stored and committed nothing.
    with plant.database.transaction() as connection:
        connection.execute("SELECT FROM ships FOR UPDATE")
        plant.send(0.1)
        plant.wait_until(lambda: sessions_waiting(plant.database), "it to wait with a batch in hand")
        plant.send(0.3)
        second, third = plant.start_worker(), plant.start_worker()
        plant.wait_until(lambda: share_the_work([first, second, third], inputs), "three workers")
        assert plant.count("readings") == 0
        assert plant.lag() == len(inputs.messages) - len(plant.unsent)
    plant.wait_until_stored()

    plant.freeze_while_writing(third)
    third.process.terminate()
    third.wake()
    scale_to(plant, [first, second], inputs)
    assert third.process.wait(timeout=30) == 0

    freeze_and_wake(plant, first, second, inputs, undisturbed)


@pytest.mark.long
@pytest.mark.timeout(1800)
def test_a_dozen_changes_between_one_and_three_workers(plant, inputs, undisturbed):
    chance, workers = random.Random(7), []
    plant.send(0.05)
    for wanted in [1, 3, 2] * 4:
        joiners = [plant.start_worker() for _ in range(wanted - len(workers))]
        plant.wait_until(lambda new=joiners: not new or any(w.logged("worker starting") for w in new), "a start")
        workers.extend(joiners)
        while len(workers) > wanted:
            leaver = workers.pop(chance.randrange(len(workers)))
            plant.freeze_while_writing(leaver)
            leaver.process.terminate()
            leaver.wake()
            plant.wait_until(lambda: share_the_work(workers, inputs), "the others to take over")
        scale_to(plant, workers, inputs)
    plant.assert_ends_as(undisturbed)


@pytest.mark.long
def test_a_frozen_worker_loses_its_locks_with_the_default_timeouts(plant, inputs, undisturbed):
    first, second = (plant.start_worker(session_timeout_s=30) for _ in range(2))
    plant.wait_until(lambda: share_the_work([first, second], inputs), "both workers")
    plant.send(0.4)
    plant.wait_until_stored()
    freeze_and_wake(plant, first, second, inputs, undisturbed)
