"""The inputs, the undisturbed run that every fault is compared with, and installations to disturb."""

import pytest

from fairhull.settings import load_settings
from fairhull.sinks import open_sink
from fairhull.store.database import open_database
from tests.support.product import results
from tests.support.services import fresh_database
from tests.system.faults.inputs import Inputs, fleet_of
from tests.system.faults.plant import Plant


@pytest.fixture(scope="session")
def inputs():
    return Inputs()


@pytest.fixture(scope="session")
def files(inputs, tmp_path_factory):
    return inputs.write_files(tmp_path_factory.mktemp("inputs"))


@pytest.fixture(scope="session")
def undisturbed(inputs, timescale_server):
    """The results of all inputs as one batch, straight through the pipeline."""
    with fresh_database(timescale_server) as url:
        settings = load_settings(database=url)
        with open_sink(settings, fleet_of(inputs.entries)) as sink:
            sink.send(inputs.batch)
        with open_database(settings) as database:
            tables = results(database)
    assert tables["daily"].drop_nulls("excess_power_pct")["ship"].unique().sort().to_list() == inputs.ships
    assert len(tables["alerts"]) > 0
    assert "logged" in tables["events"]["source"]
    return tables


@pytest.fixture
def plant(inputs, kafka, timescale, topic_prefix, tmp_path):
    """On the broker and the database server that all tests share."""
    with Plant(inputs, kafka, timescale, topic_prefix, tmp_path) as running:
        yield running
