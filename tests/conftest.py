"""Fixtures for the whole suite."""

import asyncio
import gc
import os
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from devservices import checkout
from tests.support import services

settings.register_profile(
    "fairhull", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("fairhull")


def pytest_collection_modifyitems(items):
    """System tests mostly wait. Spread among the first half of the other files, they leave no core idle."""
    files = list(dict.fromkeys(item.path for item in items))
    waiting = [path for path in files if path.is_relative_to(Path(__file__).parent / "system")]
    busy = [path for path in files if path not in waiting]
    places = {path: place / len(busy) for place, path in enumerate(busy)}
    places |= {path: place / len(waiting) / 2 for place, path in enumerate(waiting)}
    items.sort(key=lambda item: places[item.path])


def pytest_collection_finish():
    gc.freeze()  # or every full collection would search all the imported modules and collected tests again


@pytest.fixture(scope="session", autouse=True)
def given_variables():
    """The caller's FAIRHULL_* variables, taken out of the environment so that no command under test obeys them."""
    given = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("FAIRHULL_")}
    os.environ.pop("COLUMNS", None)  # `status` obeys it too
    yield given
    os.environ.update(given)


@pytest.fixture(scope="session")
def shared(pytestconfig) -> Path:
    """The folder of validation data, beside the checkout. If it is there, a test fails on a file that it lacks."""
    folder = pytestconfig.rootpath.parent / "shared"
    if not folder.is_dir():  # under CI too: the data is other people's, so no clone has it
        pytest.skip(f"the validation data is not at {folder}; docs/methods/validation-data.md says how to get it")
    return folder


@pytest.fixture(scope="session")
def kafka(given_variables) -> str:
    """HOST:PORT of the broker that tests share."""
    with services.required():
        return given_variables.get("FAIRHULL_KAFKA") or checkout.address("kafka")


@pytest.fixture
def topic_prefix(kafka):
    """A value for FAIRHULL_TOPIC_PREFIX that no other test has. Its topics are deleted afterwards."""
    prefix = f"test-{uuid.uuid4().hex[:12]}"
    yield prefix
    asyncio.run(delete_topics(kafka, prefix))


async def delete_topics(kafka, prefix):
    from aiokafka.admin import AIOKafkaAdminClient

    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()
    try:
        await admin.delete_topics([topic for topic in await admin.list_topics() if topic.startswith(prefix)])
    finally:
        await admin.close()


@pytest.fixture(scope="session")
def timescale_server(given_variables) -> str:
    """The URL of a superuser on the TimescaleDB that tests share."""
    with services.required():
        return given_variables.get("FAIRHULL_DATABASE") or checkout.address("database")


@pytest.fixture
def timescale(timescale_server):
    """The URL of an empty database in which the TimescaleDB extension can be created."""
    with services.fresh_database(timescale_server) as url:
        yield url


@pytest.fixture
def private():
    """Start a server for this test alone: `broker = private(Kafka())`."""
    with ExitStack() as servers:

        def start(server):
            with services.required():
                return servers.enter_context(server)

        yield start


@pytest.fixture
def prometheus(private):
    """Start a Prometheus that scrapes workers: `prometheus("127.0.0.1:9000").query("up")`."""
    return lambda *targets: private(services.Prometheus(targets=targets))


@pytest.fixture
def free_port() -> int:
    return services.free_port()


@pytest.fixture(scope="session")
def chromium() -> Path:
    """A headless Chromium, for Playwright's `executable_path`."""
    return services.program("chromium-headless-shell")
