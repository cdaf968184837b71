import numpy as np
from prometheus_client import Histogram

from fairhull.worker.metrics import BatchHistogram


def test_a_batch_is_counted_as_the_library_counts_its_values_one_by_one():
    amounts = [0, 0.25, 0.5, 0.5, 0.75, 1, 1.25, 4096]
    ours, library = (kind("delay", "", buckets=(0.5, 1, 2, 8), registry=None) for kind in (BatchHistogram, Histogram))
    ours.observe_all(np.array(amounts))
    ours.observe_all(np.array([]))
    for amount in amounts:
        library.observe(amount)

    def series(histogram):
        return [sample for sample in histogram.collect()[0].samples if sample.name != "delay_created"]

    assert series(ours) == series(library)
