"""The tables of alerts: for the fleet, and for one ship."""

from grafana_foundation_sdk.builders import table

from dashboards.board import THIS_SHIP, TO_HULL, TO_QUALITY, link_columns
from dashboards.fields import DATE, RIGHT, WRAPPED, width
from dashboards.panels import listing
from dashboards.phrases import tenths, words_for
from fairhull.alert_kinds import ALERT_KINDS

TITLE = words_for("kind", {kind: wording.title for kind, wording in ALERT_KINDS.items()})
_ACTION = words_for("kind", {kind: wording.action for kind, wording in ALERT_KINDS.items()})
_URGENT = ", ".join(f"'{kind}'" for kind, wording in ALERT_KINDS.items() if wording.urgent)
_FIGURES = {
    "hull_degraded": "excess_power_pct",
    "speed_log_drift": "speed_log_error_pct",
    "propeller_or_torque_meter": "torque_excess_pct",
    "fuel_meter": "fuel_meter_error_pct",
    "anemometer": "anemometer_error_pct",
}
_DAILY = " ".join(f"WHEN '{kind}' THEN {column}" for kind, column in _FIGURES.items())
# An alert's message is frozen when it is raised, so the present figure is shown beside it.
_NOW = f"""CASE WHEN cleared_at IS NOT NULL THEN NULL
                WHEN kind = 'low_gm' THEN (
                    SELECT round(gm_m::numeric, 2) || ' m' FROM ship_stability s
                    WHERE s.ship = a.ship AND gm_m IS NOT NULL ORDER BY time DESC LIMIT 1)
                WHEN kind = 'long_idle' THEN (
                    SELECT round(idle_spell_days) || ' days' FROM ship_upkeep u WHERE u.ship = a.ship)
                WHEN subject <> 'torque_against_fuel' THEN (
                    SELECT {tenths(f"CASE kind {_DAILY} END")} || ' %' FROM ship_days d
                    WHERE d.ship = a.ship ORDER BY day DESC LIMIT 1)
            END"""
_STYLES = {
    "Raised": DATE,
    "When raised": WRAPPED,
    "Now": RIGHT | width(80),
}


def open_alerts() -> table.Panel:
    columns, hidden = link_columns(TO_HULL, TO_QUALITY)
    sql = f"""
        SELECT name AS "Ship", {TITLE} AS "Alert", raised_at AS "Raised", message AS "When raised",
            {_NOW} AS "Now",
            {_ACTION} AS "What to do",
            {columns}
        FROM ship_alerts a JOIN fleet f USING (ship) WHERE cleared_at IS NULL AND left_fleet IS NULL
        ORDER BY kind IN ({_URGENT}) DESC, raised_at DESC"""
    styles = {
        "Ship": TO_HULL.style | width(150),
        "Alert": TO_QUALITY.style | WRAPPED | width(150),
        "What to do": WRAPPED,
        **_STYLES,
        **hidden,
    }
    description = "Urgent alerts come first. Dates are the data's own. See docs/running/runbook.md for each kind."
    return listing("Open alerts", description, sql, styles, if_empty="No open alerts").height(10)


def ships_alerts() -> table.Panel:
    sql = f"""
        SELECT {TITLE} AS "Alert", raised_at AS "Raised", cleared_at AS "Cleared", message AS "When raised",
            {_NOW} AS "Now"
        FROM ship_alerts a WHERE {THIS_SHIP} ORDER BY cleared_at IS NULL DESC, raised_at DESC LIMIT 200"""
    styles = {"Alert": width(200), "Cleared": DATE | {"noValue": "open"}, **_STYLES}
    description = "Open alerts come first. Dates are the times in the data."
    return listing("Alerts", description, sql, styles, if_empty="This ship has had no alerts").height(6)
