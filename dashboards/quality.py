"""Data quality: what the hull figures are based on, and the health of the ship's sensors."""

from grafana_foundation_sdk.builders import stat, table, timeseries
from grafana_foundation_sdk.models.common import GraphDrawStyle
from grafana_foundation_sdk.models.dashboard import Dashboard

from dashboards.alerts import ships_alerts
from dashboards.board import IN_VIEW, THIS_SHIP, Content, ship_board
from dashboards.evidence import estimate
from dashboards.fields import BLUE, GREY, ORANGE, PERCENT, colour, number, steps, width
from dashboards.panels import Sql, daily_chart, figures, listing, stacked
from dashboards.phrases import day, words_for
from fairhull.words import label
from fairhull_core.fouling.screening import Verdict

SENSORS = {
    "Position": "lat",
    "Ground speed": "sog_kn",
    "Speed log": "log_speed_kn",
    "Shaft power": "measured_power_kw",
    "Shaft speed": "shaft_rpm",
    "Fuel": "fuel_t_per_day",
    "Draught": "draught_aft_m",
    "Anemometer": "wind_rel_speed_ms",
    "Waves": "wave_height_m",
    "Current": "current_speed_kn",
}
REASONS = {verdict.value: label(verdict) for verdict in Verdict if verdict is not Verdict.USED}
SHARE = number(PERCENT, 0) | colour(BLUE) | {"min": 0, "max": 100, "custom.cellOptions": {"type": "gauge"}}
NOTHING = "No data in this period"


def build() -> Dashboard:
    drift = "Since the ship's data began. Above zero, it reads too high. The hull figure is corrected for it."
    torque = "A rough propeller or a drifting torque meter. Without fuel readings, they cannot be separated."
    fuel = "The drift of the fuel rate against measured power."
    sensors = {
        "Needs 60 days with a speed log and ground speed": estimate(
            "Drift of the speed log", drift, PERCENT, "speed_log_error{}_pct", "ship_speed_log_drift"
        ),
        "Needs measured power and shaft speed": estimate("Excess torque", torque, PERCENT, "torque_excess{}_pct"),
        "Needs measured power and fuel": estimate("Drift of the fuel meter", fuel, PERCENT, "fuel_meter_error{}_pct"),
    }
    content: Content = [
        basis(),
        ships_alerts(),
        *(panel.no_value(needs).axis_soft_min(-3).axis_soft_max(3).span(8) for needs, panel in sensors.items()),
        "What the hull figures are based on",
        share_used(),
        left_out(),
        coverage(),
    ]
    page = ship_board("fairhull-quality", "Data quality", "How far one ship's figures can be trusted.", content)
    return page.time("now-90d", "now").build()


def basis() -> stat.Panel:
    query = Sql(f"""
        SELECT days_used AS "Days with usable data", {day("measured_on")} AS "Last such day",
            CASE power_source WHEN 'shaft' THEN 'measured' WHEN 'fuel' THEN 'from fuel' END AS "Power",
            reference AS "Reference", cardinality(sensor_alerts) AS "Sensor alerts"
        FROM fleet_verdicts WHERE {THIS_SHIP}""")
    styles = dict.fromkeys(("Days with usable data", "Last such day", "Power", "Reference"), number("none", 0))
    description = (
        "With power from fuel, engine wear counts as fouling. The reference is the state that counts as clean."
    )
    alerts = {"Sensor alerts": steps("text", {1: ORANGE})}
    return figures("Basis of the verdict", description, query, styles=styles | alerts)


def share_used() -> timeseries.Panel:
    query = Sql(f"""
        SELECT time, 100.0 * blocks_used / blocks_total AS "Used",
            100 - 100.0 * blocks_used / blocks_total AS "Left out"
        FROM ship_days WHERE {IN_VIEW} AND blocks_total > 0 ORDER BY time""")
    description = (
        "Only steady running in deep water and fair weather is used for the hull figure. A gap is a day without data."
    )
    styles = {"Used": colour(BLUE), "Left out": colour(GREY)}
    panel = daily_chart("Share of each day's data that was used", description, PERCENT, query, styles=styles)
    return stacked(panel).draw_style(GraphDrawStyle.BARS).max(100).span(24).height(7)


def left_out() -> table.Panel:
    sql = f"""
        SELECT coalesce({words_for("verdict", REASONS)}, 'Not judged yet') AS "Reason", share AS "Share of the data"
        FROM (
            SELECT verdict, (100 * count(*) / sum(count(*)) OVER ())::float AS share
            FROM ship_blocks WHERE {IN_VIEW} GROUP BY verdict
        ) shares WHERE verdict IS DISTINCT FROM 'used' ORDER BY share DESC"""
    styles = {"Reason": width(190), "Share of the data": SHARE | number(PERCENT)}
    description = "Each ten minutes of data, or each report, counts under the first check that it fails."
    empty = "No data in this period, or none left out"
    return listing("What was left out, and why", description, sql, styles, if_empty=empty).span(12).height(14)


def coverage() -> table.Panel:
    counts = ", ".join(f"count({column})" for column in SENSORS.values())
    sql = f"""
        SELECT sensor AS "Reading", (100.0 * present / total)::float AS "Present"
        FROM (SELECT count(*) AS total, ARRAY[{counts}] AS counts FROM ship_blocks WHERE {IN_VIEW}) blocks,
            unnest(ARRAY{list(SENSORS)}, counts) AS readings (sensor, present)
        WHERE total > 0"""
    styles = {"Reading": width(190), "Present": SHARE}
    description = "The share of the data that has each reading."
    return listing("Readings present", description, sql, styles, if_empty=NOTHING).span(12).height(14)
