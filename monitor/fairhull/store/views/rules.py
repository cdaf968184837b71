"""Python's rules, numbers and words as SQL, for the places in the views that are marked {{name}}.

A few formulas must be applied to each row as it is read: otherwise one late message would rewrite every later sample.
They are not written a second time. The core's own function is called with names in the place of arrays.
"""

import json
from collections.abc import Callable
from typing import Any

from psycopg import sql

from fairhull import live, verdict, weather_check
from fairhull.alert_kinds import ALERT_KINDS
from fairhull.messages import READING_FIELDS, REPORT_BIT
from fairhull.questions import Topic
from fairhull_core.decisions.burn import excess_as_sailed
from fairhull_core.decisions.cleaning_plan import Advice
from fairhull_core.decisions.proof import is_drift_known, is_proven
from fairhull_core.fouling.blocks import BLOCK_S
from fairhull_core.fouling.calibration import Calibration, gap_at
from fairhull_core.fouling.normal import Z_95
from fairhull_core.fouling.priors import IDLE_SHARE
from fairhull_core.fouling.screening import Verdict


def rules() -> dict[str, str]:
    def named(*names: str) -> list[Any]:
        return list(map(_Formula, names))

    fit = Calibration._make(named(*(f"d.calibration_{name}" for name in Calibration._fields)))
    conditions = named(
        "(stw_kn / d.calibration_speed_kn)",
        "coalesce(draught_m / d.calibration_draught_m, 1)",
        *(f"coalesce({part}_power_kw / nullif(model_power_kw, 0), 0)" for part in ("wind", "wave")),
    )
    formulas = {
        "calibration_gap": gap_at(fit, *conditions),
        "excess_as_sailed": excess_as_sailed(*named("fouling_share", "(excess_power_pct / 100)")),
        "is_proven": is_proven(*named("low")),
        "is_drift_known": is_drift_known(*named("days_used", "speed_log_error_low_pct", "speed_log_error_high_pct")),
        "wind_is_higher": weather_check.WIND_MS.is_above(*named("r.wind_speed_ms", "a.wind_high_ms")),
        "wind_is_lower": weather_check.WIND_MS.is_below(*named("r.wind_speed_ms", "a.wind_low_ms")),
        "wave_is_higher": weather_check.WAVE_M.is_above(*named("r.wave_height_m", "a.wave_high_m")),
        "wave_is_lower": weather_check.WAVE_M.is_below(*named("r.wave_height_m", "a.wave_low_m")),
    }
    values = {
        **{f"weather_{finding}": finding.value for finding in weather_check.Finding},
        "least_weather_cover": weather_check.LEAST_COVER,
        "steady_wind_ms": weather_check.STEADY_WIND_MS,
        **{f"live_{state.name.lower()}": state.value for state in live.State},
        **{f"power_{finding.name.lower()}": finding.value for finding in live.PowerFinding},
        "recent_hours": live.RECENT_HOURS,
        "recent_intervals": live.RECENT_INTERVALS,
        "power_lasts_hours": live.POWER_LASTS_HOURS,
        "not_under_way": Verdict.NOT_UNDER_WAY.value,
        "heavy_weather": Verdict.HEAVY_WEATHER.value,
        # The last two only say how a block stands to the rest of its day.
        "comparable": [Verdict.USED.value, Verdict.OUTLIER.value, Verdict.TOO_SHORT.value],
        "position_bit": 1 << READING_FIELDS.index("lat"),
        "report_bit": REPORT_BIT,
        "z_95": Z_95,
        "block_s": BLOCK_S,
        "idle_share": IDLE_SHARE,
        "cannot_tell": Advice.CANNOT_TELL.value,
        "urgent_alerts": [kind for kind, wording in ALERT_KINDS.items() if wording.urgent],
        "topics": [topic.value for topic in Topic],
        "no_data": json.dumps(verdict.without_a_figure(verdict.Finding.NO_DATA)._asdict()),
        "recalculating": json.dumps(verdict.without_a_figure(verdict.Finding.RECALCULATING)._asdict()),
        **verdict.VIEW_WORDS,
    }
    literals = {name: sql.Literal(value).as_string() for name, value in values.items()}
    return literals | {name: str(formula) for name, formula in formulas.items()}


def _written(form: str) -> Callable[..., "_Formula"]:
    return lambda *operands: _Formula(form.format(*operands))


class _Formula:
    """SQL that does arithmetic as an array does. An operation that is not listed raises a TypeError."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text

    __add__, __radd__ = _written("({} + {})"), _written("({1} + {0})")
    __sub__, __rsub__ = _written("({} - {})"), _written("({1} - {0})")
    __mul__, __rmul__ = _written("({} * {})"), _written("({1} * {0})")
    __truediv__, __pow__, __neg__ = _written("({} / {})"), _written("({} ^ {})"), _written("(- {})")
    __gt__, __ge__, __or__ = _written("({} > {})"), _written("({} >= {})"), _written("({} OR {})")
    # numpy's functions of these names call them.
    log, exp = _written("ln({})"), _written("exp({})")

    def clip(self, low: float, high: float, **_: Any) -> "_Formula":
        """Unlike NaN, a null comes out as `low`."""
        return _Formula(f"least(greatest({self}, {low}), {high})")
