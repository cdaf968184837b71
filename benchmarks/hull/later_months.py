"""A real ship's fuel in each month, predicted from the months before it, by Fairhull and by gradient-boosted trees.

The protocol, which was fixed before any result was seen:

- Rows are the hours of steady sailing, chosen from the readings alone: over 10 knots, 55 rpm, 5 t a day and 5 m of
  draught, with wind and heading, and with rpm within 2 of the reading before.
- The first six calendar months are only learned from. Each later month is predicted from all that came before it.
- Both methods are given each hour's speed through water, draught and wind, and neither its rpm nor its fuel.
- Fairhull's figure is that of its speed and fuel table on the last day before the month, with default settings. It has
  screened all the earlier readings in its own way. The trees are scikit-learn's, with their default settings, fitted to
  the earlier rows.
- An error is that of the sum over a day with at least 12 rows, or over a month, as a share of the measured sum. The
  figures are the means of their absolute values.

A second test was added afterwards, to compare with the usual split of 70 to 30: the last four months are all predicted
from the eleven before them.
"""

from datetime import date

import numpy as np
import polars as pl
from sklearn.ensemble import HistGradientBoostingRegressor

from benchmarks.hull.advised import record_on
from benchmarks.hull.cases import Case
from fairhull.pipeline.expected import Models, conditions
from fairhull.pipeline.join import join
from fairhull_core.decisions.speed_fuel_table import power_today

LEARNING_MONTHS, LAST_MONTHS, LEAST_ROWS_A_DAY = 6, 4, 12
METHODS = ("Fairhull", "Gradient-boosted trees")

_DRAUGHT_M = (pl.col("draught_fore_m") + pl.col("draught_aft_m")) / 2
_OFF_THE_BOW_RAD = (pl.col("wind_from_deg") - pl.col("heading_deg")).radians()
_FEATURES = {
    "speed_kn": pl.col("log_speed_kn"),
    "draught_m": _DRAUGHT_M,
    "wind_ms": pl.col("wind_speed_ms"),
    "head_wind_ms": pl.col("wind_speed_ms") * _OFF_THE_BOW_RAD.cos(),
}


def steady_rows(case: Case) -> pl.DataFrame:
    return (
        join(case.readings)
        .sort("time")
        .filter(
            pl.col("log_speed_kn") > 10,
            pl.col("shaft_rpm") > 55,
            pl.col("fuel_t_per_day") > 5,
            _DRAUGHT_M > 5,
            pl.col("shaft_rpm").diff().abs() < 2,
            _FEATURES["head_wind_ms"].is_not_null(),
        )
        .with_columns(day=pl.col("time").dt.date(), month=pl.col("time").dt.date().dt.month_start())
    )


def predictions(case: Case) -> dict[str, pl.DataFrame]:
    """For each test, the rows of the predicted months, with each method's fuel under its name."""
    rows, result, models = steady_rows(case), case.assess(), Models([case.ship])

    def predicted(*months: date) -> pl.DataFrame:
        earlier, later = rows.filter(pl.col("month") < months[0]), rows.filter(pl.col("month").is_in(months))
        last_day = result.daily.filter(pl.col("day") < months[0])["day"].max()
        record, ship = record_on(result.daily, result.event_effects, last_day), np.zeros(len(later), np.intp)
        today = power_today([record], models.fleet, ship[:1], ship, conditions(later), [np.nan])
        trees = HistGradientBoostingRegressor(random_state=0)
        trees.fit(earlier.select(**_FEATURES).to_numpy(), earlier["fuel_t_per_day"].to_numpy())
        t_per_day = 86.4 * today.fuel_kg_s[0], trees.predict(later.select(**_FEATURES).to_numpy())
        return later.with_columns(map(pl.Series, METHODS, t_per_day))

    months = rows["month"].unique().sort()
    return {
        "each month from those before it": pl.concat(map(predicted, months[LEARNING_MONTHS:])),
        "the last four months from those before them": predicted(*months[-LAST_MONTHS:]),
    }


def errors_pct(predicted: pl.DataFrame, period: str) -> pl.DataFrame:
    """Signed, for each `day` or `month`."""
    sums = predicted.group_by(period).agg((pl.col(METHODS).sum() / pl.sum("fuel_t_per_day") - 1) * 100, rows=pl.len())
    return sums.filter(pl.col("rows") >= LEAST_ROWS_A_DAY).sort(period)
