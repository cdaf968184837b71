"""When a figure is stated as a fact. The monitor's views are written from these functions too."""

from typing import Any

# The estimator starts from no drift and expects a slow one, so its first figures are zero with a narrow interval,
# whatever the speed log does [judged].
DAYS_TO_KNOW_DRIFT = 60


def is_proven(low: Any) -> Any:
    """The one meaning of "proven": the whole 95 % interval lies above zero. `low` is its lower end, or many."""
    return low > 0


def is_drift_known(days_used: Any, low: Any, high: Any) -> Any:
    return (days_used >= DAYS_TO_KNOW_DRIFT) | is_proven(low) | is_proven(-high)
