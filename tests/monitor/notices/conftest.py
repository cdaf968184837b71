import pytest

from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from tests.support.inbox import Mailbox, listening
from tests.support.notices import JsonHook
from tests.support.services import fresh_database
from tests.support.voyages import fleet_of


@pytest.fixture
def hook():
    with listening(JsonHook) as server:
        yield server


@pytest.fixture
def mail():
    with listening(Mailbox) as server:
        yield server


@pytest.fixture(scope="session")
def shared_store(timescale_server):
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        yield database


@pytest.fixture
def store(shared_store):
    """The ships a and b, with no data."""
    with shared_store.transaction() as connection:
        for table in ("notices", "alerts", "shapes", "pending", "ships"):
            connection.execute(f"DELETE FROM {table}")
    DirectSink(shared_store, fleet_of("a", "b"))
    return shared_store
