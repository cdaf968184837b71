import pytest

from tests.support.tables import reader


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)
