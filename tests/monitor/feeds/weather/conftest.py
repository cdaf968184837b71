import pytest


@pytest.fixture
def samples(shared):
    return shared / "data/weather"
