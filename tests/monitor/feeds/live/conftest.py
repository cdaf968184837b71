import subprocess
from urllib.parse import urlsplit

import pytest

from tests.support.feed import Feed
from tests.support.network import Link


@pytest.fixture
def fleet(pytestconfig):
    return pytestconfig.rootpath / "examples/inputs/fleet.toml"


@pytest.fixture
def feed(fleet, tmp_path):
    feeds = []

    def start(*arguments, stdin=subprocess.DEVNULL, **variables):
        env = {f"FAIRHULL_{name.upper()}": str(value) for name, value in variables.items()}
        log = tmp_path / f"feed{len(feeds)}.log"
        feeds.append(Feed([*arguments, "--fleet", fleet, "--ship", "aurora"], log, env, stdin))
        return feeds[-1]

    yield start
    for started in feeds:
        started.process.kill()
        started.process.wait()
        print(started.log.read_text())


@pytest.fixture
def database_link(timescale):
    """A link that can be cut, whose `url` leads to the test's database."""
    server = urlsplit(timescale)
    with Link(server.port, server.hostname) as link:
        link.url = timescale.replace(server.netloc.rpartition("@")[2], link.address)
        yield link
