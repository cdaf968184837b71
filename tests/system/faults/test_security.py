"""TLS, SASL and ACLs on a real broker, TLS to a real database, and secrets that show in no log and no error."""

import asyncio
import re
import secrets
import shutil
import subprocess

import pytest

from fairhull.errors import FairhullError
from fairhull.kafka.client import create_topics
from fairhull.settings import load_settings
from fairhull.store.database import open_database
from tests.support.product import fairhull
from tests.support.services import Kafka, Timescale, fresh_database, required, wait_until
from tests.system.faults import acls
from tests.system.faults.plant import Plant

KAFKA_PASSWORD = secrets.token_hex(12)
WRONG_PASSWORD = secrets.token_hex(12)
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Self-signed certificates for 127.0.0.1: `ours`, which servers and clients use and trust, and a `stranger`."""
    folder = tmp_path_factory.mktemp("keys")
    for name in ("ours", "stranger"):
        request = f"""openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout {name}.key -out {name}.crt
                      -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"""
        subprocess.run(request.split(), cwd=folder, capture_output=True, check=True)
    (folder / "ours.pem").write_text((folder / "ours.key").read_text() + (folder / "ours.crt").read_text())
    (folder / "password").write_text(f"{KAFKA_PASSWORD}\n")
    return folder


def tls_properties(keys):
    return {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keys / "ours.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": keys / "ours.crt",
    }


@pytest.fixture(scope="module")
def broker(keys):
    modules = "org.apache.kafka.common.security"
    sasl = {
        "sasl.enabled.mechanisms": ",".join(MECHANISMS),
        "listener.name.client.plain.sasl.jaas.config": (
            f'{modules}.plain.PlainLoginModule required user_fairhull="{KAFKA_PASSWORD}" user_ship="{KAFKA_PASSWORD}";'
        ),
        "listener.name.client.scram-sha-256.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
        "listener.name.client.scram-sha-512.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
    }
    server = Kafka(protocol="SASL_SSL", properties=tls_properties(keys) | sasl | acls.AUTHORIZER)
    server.format_options = [f"--add-scram={name}=[name=fairhull,password={KAFKA_PASSWORD}]" for name in MECHANISMS[1:]]
    with required(), server:
        acls.allow(server.internal_address, "fairhull", acls.documented("Worker") + acls.documented("Producer"))
        yield server


@pytest.fixture(scope="module")
def server(keys):
    """It refuses connections without TLS."""
    server = Timescale()
    for name in ("ours.crt", "ours.key"):
        shutil.copy(keys / name, server.folder)
    (server.folder / "hba.conf").write_text("hostssl all all 127.0.0.1/32 scram-sha-256\n")
    files = {"ssl_cert_file": "ours.crt", "ssl_key_file": "ours.key", "hba_file": "hba.conf"}
    server.settings |= {"ssl": "on"} | {name: server.folder / file for name, file in files.items()}
    with required(), server:
        yield server


@pytest.fixture
def sasl(keys):
    return {
        "kafka_security_protocol": "SASL_SSL",
        "kafka_ca_file": keys / "ours.crt",
        "kafka_username": "fairhull",
        "kafka_password_file": keys / "password",
    }


def variables(settings):
    return {f"FAIRHULL_{name.upper()}": str(value) for name, value in settings.items()}


def assert_no_secret(text, server):
    for secret in (KAFKA_PASSWORD, WRONG_PASSWORD, (server.folder / "password").read_text()):
        assert secret not in text


def test_a_replay_and_a_worker_over_tls_and_across_a_restart_of_the_broker(
    inputs, files, undisturbed, broker, server, keys, sasl, tmp_path
):
    with (
        fresh_database(server.url) as url,
        Plant(inputs, broker.internal_address, url, "fairhull", tmp_path) as plant,
    ):
        name = url.rpartition("/")[2]
        worker = plant.start_worker(
            kafka=broker.address,
            database_url=f"postgresql://postgres@{server.address}/{name}?sslmode=verify-full&sslrootcert={keys}/ours.crt",
            database_password_file=server.folder / "password",
            kafka_sasl_mechanism="SCRAM-SHA-512",
            log_level="DEBUG",
            **sasl,
        )
        plant.send(0.05)
        plant.wait_until_stored()
        plant.freeze_while_writing(worker)
        broker.stop()
        worker.wake()
        plant.wait_until(lambda: worker.get("/healthz")[0] == 503, "the worker to miss the broker")
        broker.start()
        plant.wait_until_stored()
        assert 0 < len(worker.logged("Unable connect to node")) < 5  # not one for each attempt

        logs = [files[name] for name in ("onboard", "ais", "weather", "events")]
        from_variable = sasl | {"kafka_password": KAFKA_PASSWORD, "kafka_password_file": ""}
        replay = fairhull(
            "replay", *logs, "--fleet", files["fleet"], "--kafka", broker.address, env=variables(from_variable)
        )
        plant.unsent.clear()
        plant.assert_ends_as(undisturbed)
        worker.wait_until_healthy()
        sessions = "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = %s"
        assert plant.database.query(sessions, ["worker-1"]) == [{"ssl": True}]

        served = worker.get("/metrics")[1] + worker.get("/healthz")[1]
        worker.process.terminate()
        assert worker.process.wait(timeout=30) == 0
    assert_no_secret(worker.log.read_text() + served + replay.stderr, server)
    assert all({"time", "level", "logger", "message"} <= set(entry) for entry in worker.entries())
    assert worker.logged("partitions assigned")[0]["partitions"] == [0, 1, 2]


def test_a_topic_that_is_denied_holds_up_no_other(inputs, files, broker, timescale, sasl, tmp_path):
    def allow(user, operation, *streams):
        rules = [("Topic", f"part.{stream}", "literal", operation) for stream in streams]
        acls.allow(broker.internal_address, user, rules)

    with Plant(inputs, broker.internal_address, timescale, "part", tmp_path) as plant:
        # Kafka hides a topic from a user without any right to it, and refuses later if it may only be described.
        for user, operation in {"ship": "Write", "fairhull": "Read"}.items():
            allow(user, operation, "onboard")
            allow(user, "Describe", "ais")
        acls.allow(broker.internal_address, "fairhull", [("Group", "part", "literal", "Read")])
        worker = plant.start_worker(kafka=broker.address, **sasl)
        plant.publish(message for message in inputs.messages[:100] if message.stream != "onboard")
        logs = [files[name] for name in ("weather", "ais", "onboard")]
        settings = sasl | {"kafka": broker.address, "kafka_username": "ship", "topic_prefix": "part"}
        replay = fairhull("replay", *logs, "--fleet", files["fleet"], env=variables(settings), check=False)
        assert replay.returncode == 1
        assert set(re.findall(r"part\.(\w+):\s+this\s+user", replay.stderr)) == {"weather", "ais"}
        onboard = len(inputs.batch.readings.filter(stream="onboard"))
        plant.wait_until(lambda: plant.count("readings") == onboard, "the onboard readings")

        def faults(kind):
            series = worker.metric("fairhull_topic_fault")
            return {labels["topic"][5:] for labels, value in series if value and labels["fault"] == kind}

        plant.wait_until(lambda: faults("refused") == {"ais", "weather", "events", "roll", "rejects"}, "the metric")
        assert faults("unchecked") == {"onboard", "ais"}
        assert len(worker.logged("may not read it")) == 5
        allow("fairhull", "Read", "ais")
        plant.wait_until(lambda: plant.count("readings") > onboard, "the topic that it may now read")


def test_the_right_to_create_topics_is_enough_to_create_them(broker, sasl):
    settings = load_settings(kafka=broker.address, topic_prefix="new", **sasl)
    assert len(asyncio.run(create_topics(settings))) == 6
    acls.allow(broker.internal_address, "fairhull", acls.documented("Whoever", "new"))
    wait_until(lambda: not asyncio.run(create_topics(settings)))


def reach_kafka(broker, settings):
    """As every command does first."""
    asyncio.run(create_topics(load_settings(kafka=broker.address, **settings)))


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_each_mechanism_takes_the_right_password_only(broker, server, sasl, mechanism):
    settings = sasl | {"kafka_sasl_mechanism": mechanism}
    reach_kafka(broker, settings)
    with pytest.raises(FairhullError, match="certificates and credentials") as refusal:
        reach_kafka(broker, settings | {"kafka_password": WRONG_PASSWORD})
    assert_no_secret(str(refusal.value), server)


def test_a_broker_with_an_untrusted_certificate_is_refused(broker, keys, sasl):
    with pytest.raises(FairhullError, match="certificates and credentials"):
        reach_kafka(broker, sasl | {"kafka_ca_file": keys / "stranger.crt"})


@pytest.mark.parametrize(
    ("password", "options", "complaint"),
    [
        (None, "sslmode=verify-full&sslrootcert={keys}/stranger.crt", "certificate verify failed"),
        (None, "sslmode=disable", "no encryption"),
        (None, "sslmodus=require", "URL cannot be read"),
        (WRONG_PASSWORD, "sslmode=require", "password authentication failed"),
        (f"x@{WRONG_PASSWORD}", "", "URL cannot be read"),
        (f"{WRONG_PASSWORD}%zz", "", "URL cannot be read"),
    ],
    ids=["untrusted", "plain", "misspelt", "wrong", "at-sign", "percent"],
)
def test_a_refusal_by_the_database_names_the_cause_and_no_secret(server, keys, password, options, complaint):
    password = password or (server.folder / "password").read_text()
    url = f"postgresql://postgres:{password}@{server.address}/postgres?{options.format(keys=keys)}"
    with pytest.raises(FairhullError, match=complaint) as refusal, open_database(load_settings(database=url)):
        pass
    assert_no_secret(str(refusal.value), server)


def test_a_worker_with_a_wrong_password_exits_with_one_line(files, broker, server, sasl, free_port):
    settings = sasl | {"kafka": broker.address, "database": server.url, "kafka_password": WRONG_PASSWORD}
    result = fairhull("worker", "--fleet", files["fleet"], "--port", free_port, env=variables(settings), check=False)
    assert result.returncode == 1
    assert len(result.stderr.splitlines()) == 1
    assert "credentials" in result.stderr
    assert_no_secret(result.stderr, server)


@pytest.mark.long
def test_mutual_tls(inputs, undisturbed, private, keys, timescale, tmp_path):
    broker = private(Kafka(protocol="SSL", properties=tls_properties(keys) | {"ssl.client.auth": "required"}))
    tls = {"kafka_security_protocol": "SSL", "kafka_ca_file": keys / "ours.crt"}
    with pytest.raises(FairhullError, match="certificates and credentials"):
        reach_kafka(broker, tls)
    with Plant(inputs, broker.internal_address, timescale, "fairhull", tmp_path) as plant:
        plant.start_worker(
            kafka=broker.address, kafka_cert_file=keys / "ours.crt", kafka_key_file=keys / "ours.key", **tls
        )
        plant.assert_ends_as(undisturbed)
