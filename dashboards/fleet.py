"""Fleet: what each ship is doing, which needs attention, and what its fouling costs."""

from grafana_foundation_sdk.builders import dashboard, stat, table
from grafana_foundation_sdk.models.dashboard import Dashboard, DataTransformerConfig

from dashboards import fields as style
from dashboards import live
from dashboards.alerts import TITLE, open_alerts
from dashboards.board import NO_SHIPS, TO_HULL, TO_SHIP, Content, board, link_columns, to_page
from dashboards.fields import ORANGE, PERCENT, RED, RIGHT, WRAPPED, number, steps, width
from dashboards.panels import Sql, figure_a_row, figures, listing
from dashboards.phrases import VERDICT, money, money_range, rough, tenths_range
from fairhull.alert_kinds import ALERT_KINDS

BASIS = "Reference and notes"
IN_TOTALS = "It counts only proven fouling, and leaves out ships whose data is old."
_TOLD_ALREADY = ", ".join(f"'{kind}'" for kind, said in ALERT_KINDS.items() if said.caution or kind == "hull_degraded")
_THIS_YEAR = "(SELECT * FROM fleet_upkeep ORDER BY year DESC FETCH FIRST ROW WITH TIES) newest"

# Grafana scales each sparkline to its own values, so noise would look like fouling. Two lone points, which it does
# not draw, hold the scale at zero to four times the limit, or wider.
_LAST_YEAR = """(
                SELECT to_json(ARRAY[0, NULL, 4 * f.hull_degraded_pct::numeric, NULL] || array_agg(
                    round(excess_power_pct::numeric, 1) ORDER BY back DESC))::text
                FROM generate_series(0, 364, 14) back
                LEFT JOIN LATERAL (
                    SELECT excess_power_pct FROM ship_days d
                    WHERE d.ship = f.ship AND d.day BETWEEN f.day - back - 13 AND f.day - back ORDER BY day DESC LIMIT 1
                ) d ON true
                HAVING count(excess_power_pct) > 1)"""


def build() -> Dashboard:
    content: Content = [
        attention(),
        cost(
            "Cost of fouling a day",
            "extra_cost{}_per_day",
            "fleet_totals",
            "Based on the ships' recent sailing, with port stays included.",
        ),
        cost(
            "Cost of fouling this year",
            "fouling_cost{}_this_year",
            _THIS_YEAR,
            "Based on the actual sailing in the year of the newest data.",
        ),
        waste(),
        live.now(),
        open_alerts(),
        ranking(),
        live.positions(),
    ]
    page = board("fairhull-fleet", "Fleet", "Every ship as of its latest data, even if that is old.", content)
    return page.timepicker(dashboard.TimePicker().hidden(True)).refresh("10s").build()


def attention() -> stat.Panel:
    query = Sql("""
        SELECT count(*) AS "Ships",
            count(*) FILTER (WHERE 'hull_degraded' = ANY(open_alerts)) AS "Degraded",
            count(*) FILTER (WHERE advice = 'clean now') AS "Clean now",
            count(*) FILTER (WHERE array_remove(open_alerts, 'hull_degraded') <> '{}') AS "Other alerts",
            count(*) FILTER (WHERE is_silent OR is_stale OR last_seen_at IS NULL) AS "Silent"
        FROM fleet_verdicts WHERE NOT has_left""")
    styles = {
        "Ships": steps("text", {}),
        **dict.fromkeys(("Degraded", "Clean now"), steps("text", {1: RED})),
        **dict.fromkeys(("Other alerts", "Silent"), steps("text", {1: ORANGE})),
    }
    description = "Numbers of ships. A silent ship has never reported, or has stopped while others still report."
    return figures("Needs attention", description, query, styles=styles).span(10)


def cost(title: str, column: str, totals: str, meaning: str) -> stat.Panel:
    sql = f"""
        SELECT currency || ', ' || {money_range(column)} AS "Range", {rough(column.format(""))} AS "Cost"
        FROM {totals} WHERE {column.format("")} IS NOT NULL ORDER BY currency"""
    description = f"{meaning} {IN_TOTALS} The range adds up the ships' intervals. Currencies are not converted."
    return figure_a_row(title, description, sql, "Cost", number("locale", 0)).no_value("None proven").span(5)


def waste() -> stat.Panel:
    query = Sql("""SELECT sum(extra_fuel_t_per_day) AS "Fuel", sum(extra_co2_t_per_day) AS "CO₂" FROM fleet_totals""")
    styles = {"Fuel": number(style.TONNE), "CO₂": number(style.TONNE, 0)}
    return figures("Extra a day", f"What fouling adds. {IN_TOTALS}", query, styles=styles).span(4)


def ranking() -> table.Panel:
    columns, hidden = link_columns(TO_HULL, TO_SHIP)
    sql = f"""
        SELECT name AS "Ship", {VERDICT} AS "Hull", excess_power_pct AS "Excess power",
            {tenths_range("excess_power{}_pct")} AS "95 % interval",
            {_LAST_YEAR} AS "Last 12 months",
            {money("extra_cost_per_day")} AS "Extra cost a day", advice_words AS "Advice",
            nullif(concat_ws('; ',
                coalesce(split_part(reference_words, ',', 1) || ': ' || reference_note, reference_words), trust,
                (SELECT string_agg('alert: ' || {TITLE}, '; ') FROM unnest(open_alerts) kind
                    WHERE kind <> ALL(sensor_alerts) AND kind NOT IN ({_TOLD_ALREADY}))
            ), '') AS "{BASIS}",
            last_seen_at AS "Last data",
            {columns}
        FROM fleet_verdicts f WHERE NOT has_left ORDER BY rank"""
    sparkline = {"type": "sparkline", "hideValue": True, "lineInterpolation": "linear", "gradientMode": "none"}
    styles = {
        "Ship": TO_HULL.style | width(150),
        "Hull": style.TONED | style.COLOURED_TEXT | width(165),
        "Excess power": number(PERCENT) | width(80),
        "95 % interval": RIGHT | width(105),
        "Last 12 months": style.colour(style.BLUE) | {"custom.cellOptions": sparkline} | width(120),
        "Extra cost a day": RIGHT | width(105),
        "Advice": style.ADVICE | to_page("The plan, and the forms", "ship") | WRAPPED | width(160),
        BASIS: WRAPPED | style.coloured_words({".*(alert:|no data since|power jump|unexplained change)": ORANGE}),
        "Last data": style.AGE | TO_SHIP.style | width(130),
    }
    description = (
        "The most urgent ships come first. Excess power is at service speed and design draught in calm water. "
        "A cost is shown only where the whole interval is above zero. Click a ship's name for the evidence."
    )
    as_numbers = {"conversions": [{"targetField": "Last 12 months", "destinationType": "other"}]}
    panel = listing("Hulls and advice", description, sql, {**styles, **hidden}, if_empty=NO_SHIPS).height(18)
    return panel.with_transformation(DataTransformerConfig(id_val="convertFieldType", options=as_numbers))
