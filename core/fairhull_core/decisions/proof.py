"""When a figure is stated as a fact. The monitor's views are written from some of these functions too."""

from typing import Any

# The estimator starts from no drift and expects a slow one, so its first figures are zero with a narrow interval,
# whatever the speed log does [judged].
DAYS_TO_KNOW_DRIFT = 60
_LEAST_KNOWN = 0.5  # [judged]


def is_proven(low: Any) -> Any:
    """The one meaning of "proven": the whole 95 % interval lies above zero. `low` is its lower end, or many."""
    return low > 0


def is_fouling_known(with_hull_figure: float, whole: float) -> bool:
    """Whether enough of some fuel, or of some hours, has a hull figure to state a clean hull's result."""
    return bool(with_hull_figure >= _LEAST_KNOWN * whole > 0)


def is_drift_known(days_used: Any, low: Any, high: Any) -> Any:
    return (days_used >= DAYS_TO_KNOW_DRIFT) | is_proven(low) | is_proven(-high)
