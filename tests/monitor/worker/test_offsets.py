"""The rule behind every commit: never past a message that is not stored."""

from hypothesis import given
from hypothesis import strategies as st

from fairhull.worker.consumer import UnstoredOffsets

PARTITION = ("onboard", 0)


@given(st.lists(st.integers(0, 50), unique=True, min_size=1))
def test_the_offset_to_commit_is_the_first_not_stored_in_any_order_and_across_gaps(order_stored):
    unstored, end = UnstoredOffsets(), 60
    unstored.note_fetched(PARTITION, [(offset, 100) for offset in sorted(order_stored)])
    unstored.note_positions({PARTITION: end})
    for done, offset in enumerate(order_stored):
        assert unstored.to_commit() == {PARTITION: min(order_stored[done:])}
        unstored.note_stored(PARTITION, [offset])
    assert unstored.to_commit() == {PARTITION: end}
    assert unstored.unstored_bytes == 0


def test_acknowledgements_from_before_a_rebalance_move_nothing():
    unstored = UnstoredOffsets()
    unstored.note_stored(PARTITION, [9])
    assert unstored.to_commit() == {}

    unstored.note_fetched(PARTITION, [(3, 100), (4, 100)])
    unstored.note_positions({PARTITION: 5})
    unstored.note_committed(unstored.to_commit())
    unstored.note_stored(PARTITION, [8])
    assert unstored.stored_until() == {PARTITION: 3}
    assert unstored.to_commit() == {}
