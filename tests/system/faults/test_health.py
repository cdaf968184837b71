"""A worker that makes no progress says so and exits. One that merely has nothing to do stays."""

import json

from tests.system.faults.plant import Plant

STALL_TIMEOUT_S = 10


def test_a_stuck_worker_fails_healthz_and_exits_while_an_idle_one_stays_and_takes_over(
    inputs, undisturbed, kafka, timescale, topic_prefix, tmp_path
):
    with Plant(inputs, kafka, timescale, topic_prefix, tmp_path, partitions=1) as plant:
        workers = [plant.start_worker(stall_timeout_s=STALL_TIMEOUT_S) for _ in range(2)]

        def owners():
            return [worker for worker in workers if worker.metric("fairhull_consumer_lag_messages")]

        plant.wait_until(lambda: all(w.logged("partitions assigned") for w in workers) and len(owners()) == 1, "both")
        (busy,) = plant.wait_until(owners, "the partition's owner")
        (idle,) = set(workers) - {busy}
        plant.send(0.1)
        plant.wait_until_settled()
        assert busy.get("/healthz")[0] == 200

        with plant.database.transaction() as connection:
            connection.execute("SELECT FROM ships FOR UPDATE")
            plant.send(0.1)
            plant.wait_until(lambda: busy.get("/healthz")[0] == 503, "/healthz to fail")
            report = json.loads(busy.get("/healthz")[1])
            assert report["in_group"]
            assert report["seconds_without_progress"] >= STALL_TIMEOUT_S / 2
            plant.assert_in_mid_stream()
            assert busy.process.wait(timeout=60) == 1
            assert busy.logged("no progress")
            assert idle.get("/healthz")[0] == 200

        plant.assert_ends_as(undisturbed)
        assert idle.process.poll() is None
