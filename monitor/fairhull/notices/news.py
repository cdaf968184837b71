"""Whether a recipient has anything to be told. It compares states, so no recalculation can replay an event."""

from datetime import timedelta

from fairhull.store.notices import Standing, Told

# For so long, in the ship's data, an alert that a recalculation took away or gave back is still the same alert.
# Estimates cross their limits slowly; what is observed directly is news again the next day. Both are judgement.
_SAME_ESTIMATE = timedelta(days=30)
_SAME_OBSERVATION = timedelta(days=1)
_OBSERVED = {"low_gm", "sensor_frozen", "sensor_silent"}


def news(now: Standing) -> Told | None:
    """What the recipient should be told: a raising, a clearing, or nothing."""
    told = now.told
    if now.raised_at:
        return Told(now.raised_at, None, now.data_until) if told is None or _is_another_alert(now, told) else None
    # An alert that only vanished has not cleared, and an earlier alert's clearing is not its own.
    if told and not told.cleared_at and now.cleared_at and now.cleared_at > told.raised_at and now.is_clearing_final:
        return Told(told.raised_at, now.cleared_at, now.data_until)
    return None


def is_still_true(now: Standing) -> bool:
    """Whether the alert that was told is still open, on newer data."""
    told = now.told
    if not told or told.cleared_at or not now.raised_at or now.is_changing or _is_another_alert(now, told):
        return False
    return now.data_until > told.true_until + timedelta(hours=1) or now.raised_at > told.true_until


def _is_another_alert(now: Standing, told: Told) -> bool:
    assert now.raised_at
    same_until = told.true_until + (_SAME_OBSERVATION if now.matter.kind in _OBSERVED else _SAME_ESTIMATE)
    if told.cleared_at:
        # If a recalculation has undone the clearing and it does not come back, the recipient must learn of that.
        return now.raised_at > told.cleared_at or now.data_until > same_until
    has_cleared_since = now.cleared_at is not None and now.cleared_at > told.raised_at
    return now.raised_at > (told.true_until if has_cleared_since else same_until)
