"""Compressed chunks give the results of plain ones. `make test-compression` runs these.

FAIRHULL_COMPRESSING_DATABASE is the URL of a superuser on a TimescaleDB with the Timescale licence.
"""

import gzip
import random
import subprocess
import threading
import uuid
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from functools import cache

import polars as pl
import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from fairhull.batch import NO_READINGS, STREAM, Batch
from fairhull.fleet import Fleet, Ship
from fairhull.operations.loads import Replacing
from fairhull.pipeline import retention
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store import backup
from fairhull.store.database import open_database, reach_database
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support.compression import VARIABLE, compress_all
from tests.support.paths import ROOT
from tests.support.product import assert_same_results, results
from tests.support.ragged import KINDS, ragged_messages, with_corrections
from tests.support.services import fresh_database, program
from tests.support.voyages import START, batch_of, fleet_of

pytestmark = pytest.mark.compression

VOYAGE = Voyage("steady", seed=3, start=START, days=100)
FLEET = Fleet.of([Ship.model_validate(VOYAGE.fleet_entry() | {"id": ship, "mmsi": None}) for ship in "ab"])
TIME = pl.col("time")


def day(number):
    return START + timedelta(days=number)


@cache
def log():
    rows = pl.concat(map(frame, VOYAGE.log(3600))).with_columns(stream=pl.lit("onboard", STREAM))
    return pl.concat([NO_READINGS, *(rows.with_columns(ship=pl.lit(ship)) for ship in "ab")], how="diagonal")


def load(database, *readings, fleet=FLEET):
    sink = DirectSink(database, fleet)
    for rows in readings:
        sink.send(Batch(rows))
    sink.idle()
    return results(database)


def administer(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(statement)


@pytest.fixture
def new_url(given_variables):
    """Makes empty databases, in which unpacking more than a few rows is an error unless Fairhull allows it."""
    if VARIABLE not in given_variables:
        pytest.fail(f"set {VARIABLE} to a TimescaleDB that can compress", pytrace=False)
    with ExitStack() as stack:

        def make():
            url = stack.enter_context(fresh_database(given_variables[VARIABLE]))
            limit = "timescaledb.max_tuples_decompressed_per_dml_transaction"
            administer(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET {limit} = 10")
            return url

        yield make


@pytest.fixture
def new_database(new_url):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(open_database(load_settings(database=new_url())))


@pytest.fixture
def pair(new_database):
    """A database whose chunks are compressed before each step, and one whose chunks never are."""
    packed, plain = new_database(), new_database()

    def step(work):
        compress_all(packed)
        outcome = work(packed)
        assert work(plain) == outcome
        assert_same_results(load(packed), load(plain))
        return outcome

    step.packed = packed
    return step


def sending(rows):
    return lambda database: DirectSink(database, FLEET).send(Batch(rows)).warnings


def unpacked_rows(database, table, ship):
    chunks = database.query("SELECT show_chunks(%s)::text AS name", [table])
    return sum(len(database.query(f"SELECT FROM ONLY {chunk['name']} WHERE ship = %s", [ship])) for chunk in chunks)


def test_the_owners_policy_compresses_old_chunks_and_stays_away_once_removed(new_url):
    url, owner = new_url(), f"owner_{uuid.uuid4().hex[:12]}"
    administer(url, f"CREATE EXTENSION timescaledb; CREATE ROLE {owner} LOGIN PASSWORD 'owner'")
    administer(url, f"GRANT CREATE ON SCHEMA public TO {owner}")
    settings = load_settings(database=make_conninfo(url, user=owner, password="owner"))
    policies = "SELECT job_id FROM timescaledb_information.jobs WHERE proc_name = 'policy_compression'"
    try:
        with open_database(settings) as database:
            now = database.query("SELECT now()")[0]["now"]
            before = load(database, log(), log().tail(1).with_columns(time=pl.lit(now, log().schema["time"])))
            for job in database.query(policies):
                administer(database.conninfo, f"CALL run_job({job['job_id']})")
            assert [unpacked_rows(database, table, "b") for table in ("readings", "samples")] == [1, 1]
            assert_same_results(results(database), before)
            database.query("SELECT remove_compression_policy('readings'), remove_compression_policy('samples')")
        with open_database(settings) as database:
            assert database.query(policies) == []
    finally:
        administer(url, f"DROP OWNED BY {owner} CASCADE; DROP ROLE {owner}")


def test_late_data_repeats_and_corrections(pair):
    is_late = TIME.is_between(day(20), day(40)) | (TIME.dt.hour() == 7)
    pair(sending(log().filter(~is_late)))
    pair(sending(log().filter(is_late)))
    assert pair(sending(log())) == []
    assert len(pair.packed.query("SELECT FROM readings")) == len(log())
    wrong = log().filter(day(50) > TIME, ship="a").with_columns(pl.col("shaft_power_kw") * 1.36)
    assert "differ" in pair(sending(wrong))[0]
    pair(sending(Replacing()(Batch(log().filter(day(50) > TIME, ship="a"))).readings))
    assert len(pair.packed.query("SELECT FROM readings")) == len(log())
    assert [unpacked_rows(pair.packed, table, "b") for table in ("readings", "samples")] == [0, 0]


def test_recompute_forget_and_prune(pair):
    pair(sending(log()))
    pair(lambda database: Pipeline(database).adopt(FLEET, forced=["a", "b"]))
    removed = pair(lambda database: database.run(lambda c: retention.forget(c, "a", day(60.5), day(70.5))))
    assert removed == len(log().filter(TIME.is_between(day(60.5), day(70.5), "left"), ship="a")) > 0
    assert [unpacked_rows(pair.packed, table, "b") for table in ("readings", "samples")] == [0, 0]
    assert pair(lambda database: database.run(lambda c: retention.prune(c, "b", 45))) >= day(50)
    pair(lambda database: Pipeline(database).adopt(FLEET, forced=["b"]))
    assert pair.packed.query("SELECT min(time) FROM readings WHERE ship = 'b'")[0]["min"] >= day(20)


@pytest.mark.parametrize("kind", ["reports", "everything"])
def test_ragged_messages_in_any_order(new_database, kind):
    rng, fleet = random.Random(kind), fleet_of("a", "b")
    messages = list(with_corrections(list(ragged_messages(rng, 340, KINDS[kind])), rng, KINDS[kind]))
    packed, shuffled = new_database(), rng.sample(messages * 2, 2 * len(messages))
    sink = DirectSink(packed, fleet)
    for start in range(0, len(shuffled), 60):
        sink.send(batch_of(shuffled[start : start + 60]))
        compress_all(packed)
    assert_same_results(load(packed, fleet=fleet), load(new_database(), batch_of(messages).readings, fleet=fleet))


@contextmanager
def compressing_meanwhile(database):
    """Chunk by chunk, as the policy does. When it loses a deadlock, it comes back later."""
    stop, done = threading.Event(), []

    def compress():
        with psycopg.connect(database.conninfo, autocommit=True) as connection:
            while not stop.wait(0.05):
                chunks = "SELECT show_chunks(name::regclass)::text FROM unnest('{readings,samples}'::text[]) name"
                for (chunk,) in connection.execute(chunks).fetchall():
                    with suppress(psycopg.OperationalError):
                        done.append(connection.execute("SELECT compress_chunk(%s)", [chunk]))

    thread = threading.Thread(target=compress)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    assert done


def test_writing_while_chunks_are_compressed(new_database):
    packed, rows = new_database(), log().sample(fraction=1, shuffle=True, seed=1)
    with compressing_meanwhile(packed):
        for part in rows.iter_slices(len(rows) // 4 + 1):
            load(packed, part)
        load(packed, Replacing()(Batch(log())).readings)
        Pipeline(packed).adopt(FLEET, forced=["a", "b"])
        load(packed)
    assert_same_results(results(packed), load(new_database(), log()))


@pytest.mark.parametrize("chunks", ["compressed", "plain", "partly compressed"])
def test_a_backup_is_whole_even_if_chunks_are_compressed_during_it(new_database, tmp_path, monkeypatch, chunks):
    source, target = new_database(), new_database()
    load(source, log().filter(TIME.dt.hour() != 7))
    if chunks == "partly compressed":
        compress_all(source)
    before = load(source, log())
    if chunks == "compressed":
        compress_all(source)
    job, tables = threading.Thread(target=compress_all, args=[source]), backup.schema.tables

    def after_the_snapshot(version):
        if not job.ident:
            job.start()
        job.join(timeout=5)  # it may have to wait for the backup
        return tables(version)

    with monkeypatch.context() as patch:
        patch.setattr(backup.schema, "tables", after_the_snapshot)
        backup.write_backup(source, tmp_path / "backup.zip")
    job.join()
    backup.restore_backup(target, tmp_path / "backup.zip")
    assert_same_results(results(target), before)
    assert len(target.query("SELECT FROM readings")) == len(log())


def test_a_publication_of_all_tables_stops_no_write(pair):
    administer(pair.packed.conninfo, "CREATE PUBLICATION everything FOR ALL TABLES")
    pair(sending(log().filter(day(5) > TIME)))
    pair(sending(Replacing()(Batch(log().filter(day(2) > TIME))).readings))


def test_a_released_database_that_its_operator_compressed_is_upgraded(new_url):
    dump = gzip.decompress((ROOT / "tests/system/release/released/4.sql.gz").read_bytes())
    upgraded = []
    for is_compressed in (True, False):
        url = new_url()
        subprocess.run([program("psql"), "--quiet", "--set=ON_ERROR_STOP=1", url], input=dump, check=True)
        administer(url, "CREATE EXTENSION timescaledb; UPDATE ships SET methods_version = 0")
        for table in ("readings", "samples") if is_compressed else ():
            administer(url, f"SELECT create_hypertable('{table}', 'time', migrate_data => true)")
            administer(url, f"ALTER TABLE {table} SET (timescaledb.compress, timescaledb.compress_segmentby = '')")
        if is_compressed:
            with reach_database(load_settings(database=url)) as database:
                compress_all(database)
        with open_database(load_settings(database=url)) as database:
            (entry,) = database.query("SELECT description FROM ships")
            upgraded.append(load(database, fleet=Fleet.of([Ship.model_validate(entry["description"])])))
    assert len(upgraded[0]["daily"]) > 20
    assert_same_results(*upgraded)
