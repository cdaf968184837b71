"""A tanker whose log the tests write themselves, with any fault that they care to plant."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import polars as pl
from scipy.signal import lfilter

from benchmarks.hull.cases import Case, as_events, as_readings
from fairhull.fleet import Ship
from fairhull_core import KNOT_M_S, Conditions, ShipModel

START = datetime(2024, 1, 1, tzinfo=UTC)
PARTICULARS = {
    "id": "tanker",
    "type": "tanker",
    "lpp_m": 174,
    "beam_m": 32.2,
    "design_draught_m": 11,
    "displacement_t": 50_500,
    "service_speed_kn": 13.5,
}
LEVEL = 1.12  # her clean power over the model's
DAY = (pl.col("time") - START) / timedelta(days=1)


def at(day):
    return START + timedelta(days=day)


def ramp(first_day, last_day, size):
    return lambda day: np.interp(day, [first_day, last_day], [0, size])


def step(on_day, size):
    return lambda day: size * (day >= on_day)


def nothing(day):
    return 0 * day


@cache
def model():
    return ShipModel(Ship(**PARTICULARS).particulars())


def sail(
    days, excess=nothing, log_error=nothing, meter_error=nothing, *, idle=(0, 0), interval_s=3600, noise=1.0, seed=0
):
    """Legs of ten days, each followed by two in port (days 10 and 11, 22 and 23, ...)."""
    rng = np.random.default_rng(seed)
    day = np.arange(0, days * 86_400, interval_s) / 86_400
    leg, count = (day // 12).astype(int), len(day)
    moving = (day % 12 < 10) & ~((idle[0] <= day) & (day < idle[1]))
    speed_kn = moving * rng.uniform(11.5, 14, 1000)[leg]
    draught_m = np.where(leg % 2, 8.0, 11.0)

    service = model().predict(
        Conditions(stw_m_s=13.5 * KNOT_M_S, added_friction_coefficient=np.linspace(-1e-3, 2e-3, 61))
    )
    friction = np.interp(
        excess(day), service.shaft_power_w / service.shaft_power_w[20] - 1, np.linspace(-1e-3, 2e-3, 61)
    )
    kept = np.exp(-interval_s / (3 * 86_400))
    friction += noise * 2e-5 * lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=count))
    true = model().predict(
        Conditions(
            stw_m_s=speed_kn * KNOT_M_S,
            draught_fore_m=draught_m,
            draught_aft_m=draught_m,
            added_friction_coefficient=friction,
        )
    )

    def read(values, error=0.0, scatter=0.004):
        return values * (1 + error + scatter * rng.normal(size=count))

    rpm = read(np.nan_to_num(true.shaft_rpm), scatter=0.001)
    torque_knm = read(LEVEL * np.nan_to_num(true.shaft_torque_nm) / 1000, meter_error(day), 0.01)
    log = pl.DataFrame(
        {
            "time": np.datetime64("2024-01-01", "us") + np.round(day * 86_400).astype("timedelta64[s]"),
            "stw_kn": read(speed_kn, log_error(day)),
            "sog_kn": read(speed_kn),
            "shaft_rpm": rpm,
            "shaft_torque_knm": torque_knm,
            "draught_m": draught_m,
        }
    )
    calm = (
        "cog_deg",
        "heading_deg",
        "wind_speed_ms",
        "wind_from_deg",
        "wave_height_m",
        "current_speed_kn",
        "current_to_deg",
    )
    log = log.with_columns(**dict.fromkeys(calm, 0.0), water_temp_c=15.0)
    return Case(Ship(**PARTICULARS), as_readings(log, "tanker"))


def changed(case, *, events=(), where=True, ship=None, **columns):
    """The case with logged events (day, kind), other readings `where` a condition holds, or other fleet-file keys."""
    readings = case.readings.with_columns(
        pl.when(where).then(value).otherwise(name).cast(pl.Float64).alias(name) for name, value in columns.items()
    )
    logged = pl.DataFrame(
        [("tanker", at(day), kind, next(iter(sensor), None)) for day, kind, *sensor in events],
        ["ship", "time", "kind", "sensor"],
        orient="row",
    )
    return Case(Ship(**PARTICULARS | (ship or {})), readings, as_events(logged))


def during(first_day, last_day):
    return DAY.is_between(first_day, last_day, closed="left")


def only(case, where):
    return Case(case.ship, case.readings.filter(where), case.events)


def on(result, day):
    return result.daily.row(by_predicate=pl.col("day") == at(day).date(), named=True)


def alerts(result):
    """(kind, subject, day raised, day cleared or None). A planted step is also a jump: see test_jumps."""
    rows = (
        result.alerts.filter(pl.col("kind") != "power_jump").select("kind", "subject", "raised_at", "cleared_at").rows()
    )
    return [
        (kind, subject, (raised - START).days, cleared and (cleared - START).days)
        for kind, subject, raised, cleared in rows
    ]
