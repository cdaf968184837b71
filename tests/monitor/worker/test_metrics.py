import numpy as np
from prometheus_client import Histogram

from fairhull.worker.metrics import BatchHistogram


def test_a_batch_is_counted_as_the_library_counts_its_values_one_by_one():
    amounts = [0, 0.25, 0.5, 0.5, 0.75, 1, 1.25, 4096]
    buckets = (0.025, 0.5, 1, 2, 3600)
    ours, library = BatchHistogram("delay", "", buckets), Histogram("delay", "", buckets=buckets, registry=None)
    ours.observe_all(np.array(amounts))
    ours.observe_all(np.array([]))
    for amount in amounts:
        library.observe(amount)

    def series(histogram):
        return [sample for sample in next(iter(histogram.collect())).samples if sample.name != "delay_created"]

    assert series(ours) == series(library)
