"""The fuzz targets stay in step with the readers. This needs no atheris."""

import polars as pl
import pytest

from fairhull.batch import Batch
from tests.fuzz.targets import TARGETS, check
from tests.support.marine import NOON, at, read


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_run(name):
    seeds = TARGETS[name].seeds()
    assert len(seeds) > 10
    for seed in seeds[:: len(seeds) // 5]:
        TARGETS[name].run(seed)


def test_a_reading_that_the_gate_would_refuse_is_a_fault():
    batch = read([at(NOON, "$HEHDT,90,T")])
    check(batch)
    with pytest.raises(AssertionError):
        check(Batch(batch.readings.with_columns(heading_deg=pl.lit(400.0))))
