import shutil
import uuid

import pytest

from devservices.wine import windows
from tests.support.paths import EXAMPLES
from tests.support.product import fairhull
from tests.system.windows.pc import Pc

collect_ignore = ["console.py"]  # only Windows can import it


@pytest.fixture(scope="session")
def wine():
    wine = windows()
    wine.switch_on()
    yield wine
    wine.switch_off()


@pytest.fixture
def pc(wine):
    """In a new folder that has only the office example's files."""
    folder = wine.home / f"My fleet {uuid.uuid4().hex[:6]}"
    shutil.copytree(EXAMPLES / "office", folder)
    yield (pc := Pc(wine, folder))
    pc.wait_for_no_server()
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def on_linux(tmp_path_factory):
    """A folder with the office example replayed, and its `backup.zip`."""
    folder = shutil.copytree(EXAMPLES / "office", tmp_path_factory.mktemp("linux") / "office")
    fairhull("replay", "noon-reports.xlsx", "--columns", "columns.toml", "--fleet", "fleet.toml", cwd=folder)
    fairhull("backup", "backup.zip", cwd=folder)
    return folder
