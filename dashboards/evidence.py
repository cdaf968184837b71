"""The evidence behind a hull's figure: speed against power, roughness, and ISO 19030."""

from grafana_foundation_sdk.builders import dashboard, stat, timeseries, xychart
from grafana_foundation_sdk.models.common import VizOrientation

from dashboards.board import IN_VIEW, THIS_SHIP, choice
from dashboards.fields import BLUE, GREY, KILOWATT, KNOT, PERCENT, RED, band, colour, number
from dashboards.panels import Sql, daily_chart, figures, scatter
from fairhull.web import speed_power
from fairhull_core.decisions.speed_fuel_table import BALLAST_BELOW

_LADEN_FROM = f"(SELECT {BALLAST_BELOW} * design_draught_m FROM fleet WHERE {THIS_SHIP})"
_LOADING = f"CASE WHEN draught_m >= {_LADEN_FROM} THEN 'laden' ELSE 'in ballast' END"


def estimate(
    title: str, description: str, unit: str, column: str, view: str = "ship_days", high: str = ""
) -> timeseries.Panel:
    """A daily figure with its interval. `column` has {} where the ends have _low and _high, unless `high` is given."""
    query = Sql(f"""
        SELECT time, {column.format("")} AS "{title}",
            {column.format("_low")} AS "{title}, low", {high or column.format("_high")} AS "{title}, high"
        FROM {view} WHERE {IN_VIEW} AND {column.format("")} IS NOT NULL ORDER BY time""")
    return daily_chart(title, f"{description} The band is a 95 % interval.", unit, query, styles=band(title, BLUE))


def loading() -> dashboard.QueryVariable:
    """Offers the loadings at which the ship has sailed, the most common one first."""
    sql = f"""
        WITH sailed AS (
            SELECT {_LOADING} AS loading, count(*) AS blocks FROM ship_blocks
            WHERE {THIS_SHIP} AND verdict = 'used' GROUP BY 1
        )
        SELECT coalesce(loading, 'laden') AS loading FROM (SELECT) one LEFT JOIN sailed ON true ORDER BY blocks DESC"""
    return choice("loading", "Loading", sql)


def speed_and_power() -> xychart.Panel:
    chosen = "replace(${loading:sqlstring}, 'in ', '')"  # as ship_promises names it
    sailed = speed_power.points(
        THIS_SHIP,
        chosen,
        blocks=f"$__timeFilter(time) AND {_LOADING} = ${{loading:sqlstring}}",
        groups="date_bin('1 day', time, 'epoch'), round(stw_kn)",
    )

    def points(name: str, period: str) -> Sql:
        return Sql(f"""
        SELECT speed_kn AS "Speed", power_kw AS "{name}"
        FROM (SELECT *, max(time) OVER () - interval '30 days' AS last_month FROM ({sailed}) p) p WHERE {period}""")

    clean = Sql(
        f"""SELECT speed_kn AS "Speed", power_kw AS "Clean hull" FROM ({speed_power.curve(THIS_SHIP, chosen)}) c"""
    )
    styles = {
        "Speed": number(KNOT),
        "Earlier": number(KILOWATT, 0) | colour(GREY),
        "Last 30 days": number(KILOWATT, 0) | colour(RED),
        "Clean hull": number(KILOWATT, 0) | colour(BLUE) | {"custom.show": "lines", "custom.lineWidth": 2},
    }
    description = (
        "Steady running, as daily means for each knot, corrected to calm water and the ship's usual draught. The "
        "curve is the ship at its reference. Choose the loading at the top. Laden is 80 % of design draught or more."
    )
    earlier, recent = points("Earlier", "time < last_month"), points("Last 30 days", "time >= last_month")
    panel = scatter("Speed and power, ${loading}", description, earlier, recent, clean, styles=styles)
    return panel.no_value("No usable speed and power in this period")


def roughness() -> timeseries.Panel:
    description = "The sand roughness that would add this much friction. A new coating has about 30 µm."
    return estimate("Equivalent roughness", description, "suffix:µm", "roughness{}_um").axis_soft_min(0)


def iso_performance() -> timeseries.Panel:
    rated = f"ship_days WHERE {THIS_SHIP} AND iso_performance_value_pct IS NOT NULL"
    query = Sql(f"""
        WITH days AS (
            SELECT time, iso_performance_value_pct - avg(iso_performance_value_pct) FILTER (
                WHERE day < (SELECT min(day) + 90 FROM {rated})
            ) OVER () AS change_pct
            FROM {rated}
        )
        SELECT * FROM (
            SELECT time, change_pct AS "Day",
                avg(change_pct) OVER (ORDER BY time RANGE '29 days' PRECEDING) AS "Mean of 30 days"
            FROM days
        ) means WHERE $__timeFilter(time) ORDER BY time""")
    styles = {
        "Day": colour(GREY) | {"custom.drawStyle": "points", "custom.pointSize": 3, "custom.showPoints": "always"},
        "Mean of 30 days": colour(BLUE),
    }
    description = (
        "The performance value minus its mean in the ship's first 90 days. This removes the error of the reference "
        "curve. It is an ISO 19030-style indicator in per cent of speed, with no claim of conformance. Negative is "
        "slower."
    )
    panel = daily_chart("ISO 19030-style change in speed", description, PERCENT, query, styles=styles)
    return panel.insert_nulls(30 * 86_400_000).span(16)


def iso_indicators() -> stat.Panel:
    query = Sql(f"""
        SELECT iso_maintenance_trigger_pct AS "Maintenance trigger", iso_maintenance_effect_pct AS "Maintenance effect",
            iso_in_service_pct AS "In-service performance", iso_dry_docking_pct AS "Dry-docking performance"
        FROM ship_days WHERE {THIS_SHIP} ORDER BY day DESC LIMIT 1""")
    names = ("Maintenance trigger", "Maintenance effect", "In-service performance", "Dry-docking performance")
    description = "On the ship's last day, in per cent of speed. Negative is slower. The last two need years of data."
    panel = figures("ISO 19030-style indicators", description, query, styles=dict.fromkeys(names, number(PERCENT)))
    return panel.orientation(VizOrientation.AUTO).span(8).height(8)
