"""The database or the broker goes away, or refuses writes. A worker waits, and carries on without a restart.

The quick form of a broker's restart is in test_security.py, which has a broker of its own.
"""

import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.support.services import Kafka, Timescale
from tests.system.faults.plant import Plant


@contextmanager
def noticed(plant, worker, text):
    """Around a fault: the worker must run into it with messages waiting, and commit none of them."""
    plant.wait_until_stored()
    earlier = len(worker.logged(text))
    yield
    plant.send(0.05)
    waiting = plant.lag()
    plant.wait_until(lambda: len(worker.logged(text)) >= earlier + 2, f"the worker to log {text!r}")
    assert plant.lag() == waiting > 0


def as_superuser(server, statement):
    with psycopg.connect(server.url, autocommit=True) as connection:
        connection.execute(statement)


def set_read_only(server, value):
    as_superuser(server, f"ALTER SYSTEM SET default_transaction_read_only = {value}")
    as_superuser(server, "SELECT pg_reload_conf()")


def limit_file_sizes(server):
    """From now on the kernel refuses the server's writes to its log of changes, as a full disk would."""
    main = (server.folder / "pid").read_text()
    pids = [main, *Path(f"/proc/{main}/task/{main}/children").read_text().split()]
    limit = server.log.stat().st_size + 20_000  # leaves room for its complaint
    for pid in pids:  # one may have ended meanwhile
        subprocess.run(["prlimit", "--pid", pid, f"--fsize={limit}"], user=server.user, group=server.user, check=False)


def test_the_database_stops_refuses_and_runs_out_of_room(inputs, undisturbed, private, kafka, topic_prefix, tmp_path):
    server = private(Timescale())
    with Plant(inputs, kafka, server.url, topic_prefix, tmp_path) as plant:
        as_superuser(server, "CREATE ROLE writer LOGIN PASSWORD 'writer' IN ROLE pg_read_all_data, pg_write_all_data")
        worker = plant.start_worker(database_url=f"postgresql://writer:writer@{server.address}/postgres")
        plant.send(0.1)
        plant.wait_until_stored()

        plant.freeze_while_writing(worker)
        server.stop()
        worker.wake()
        plant.wait_until(lambda: worker.logged("Connection refused"), "the worker to miss the database")
        assert worker.metric("fairhull_database_up") == [({}, 0)]
        server.start()

        with noticed(plant, worker, "read-only transaction"):
            set_read_only(server, "on")
        set_read_only(server, "off")

        with noticed(plant, worker, "permission denied"):
            as_superuser(server, "REVOKE pg_write_all_data FROM writer")
        as_superuser(server, "GRANT pg_write_all_data TO writer")

        with noticed(plant, worker, "the database is not available"):
            limit_file_sizes(server)
        assert "File too large" in server.log.read_text()
        server.kill()
        server.start()
        plant.database.close()

        plant.assert_ends_as(undisturbed)
        worker.wait_until_healthy()


@pytest.fixture
def small_disk(private):
    """A private server, and a tablespace of it on a file system of 40 MB."""
    server = private(Timescale())
    disk = server.folder / "disk"
    disk.mkdir()
    mount = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", disk], capture_output=True, check=False)
    if mount.returncode:
        pytest.skip("this user may not mount a tmpfs")
    try:
        os.chown(disk, server.user, server.user)
        as_superuser(server, f"CREATE TABLESPACE small LOCATION '{disk}'")
        as_superuser(server, "CREATE DATABASE fairhull TABLESPACE small")
        yield server, disk
    finally:
        server.kill()
        subprocess.run(["umount", disk], check=True)


@pytest.mark.long
def test_a_full_disk(inputs, undisturbed, small_disk, kafka, topic_prefix, tmp_path):
    server, disk = small_disk
    with Plant(inputs, kafka, server.url.removesuffix("postgres") + "fairhull", topic_prefix, tmp_path) as plant:
        worker = plant.start_worker()
        plant.send(0.4)
        with noticed(plant, worker, "No space left on device"), pytest.raises(OSError, match="No space"):
            (disk / "ballast").write_bytes(bytes(50_000_000))
        (disk / "ballast").unlink()
        plant.assert_ends_as(undisturbed)


@pytest.mark.long
@pytest.mark.timeout(1200)
def test_outages_longer_than_the_session_timeout_and_one_longer_than_the_stall_timeout(
    inputs, undisturbed, private, tmp_path
):
    broker, server = private(Kafka()), private(Timescale())
    with Plant(inputs, broker.address, server.url, "fairhull", tmp_path) as plant:
        patient, impatient = plant.start_worker(), plant.start_worker(stall_timeout_s=30)
        plant.wait_until(lambda: all(w.metric("fairhull_consumer_lag_messages") for w in (patient, impatient)), "both")
        plant.send(0.2)

        with noticed(plant, patient, "the database is not available"):
            server.kill()
        assert impatient.process.wait(timeout=90) == 1
        server.start()
        plant.database.close()
        plant.wait_until_stored()

        plant.freeze_while_writing(patient)
        broker.kill()
        patient.wake()
        time.sleep(45)
        assert patient.get("/healthz")[0] == 503
        broker.start()

        plant.assert_ends_as(undisturbed)
        patient.wait_until_healthy()
