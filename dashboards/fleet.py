"""Fleet: which ship needs attention, what to do about it, and what it costs."""

from grafana_foundation_sdk.builders import dashboard, geomap, stat, table
from grafana_foundation_sdk.models.dashboard import Dashboard, DataTransformerConfig

from dashboards import fields as style
from dashboards.alerts import TITLE, open_alerts
from dashboards.board import NO_SHIPS, TO_HULL, TO_SHIP, Collapsed, Content, board, link_columns
from dashboards.fields import ORANGE, PERCENT, RED, RIGHT, WRAPPED, number, steps, width
from dashboards.panels import Sql, figure_a_row, figures, listing, map_marker, world_map
from dashboards.phrases import VERDICT, money, money_range, rough, tenths_range, whole

BASIS = "Reference and notes"
IN_TOTALS = "It counts only proven fouling, and leaves out ships whose data is old."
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
        ranking(),
        open_alerts(),
        upkeep(),
        positions(),
        Collapsed("Sister ships", sisters()),
    ]
    page = board("fairhull-fleet", "Fleet", "Every ship as of its latest data, even if that is old.", content)
    return page.timepicker(dashboard.TimePicker().hidden(True)).build()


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
                    WHERE kind <> ALL(sensor_alerts) AND kind <> 'hull_degraded')
            ), '') AS "{BASIS}",
            last_seen_at AS "Last data",
            {columns}
        FROM fleet_verdicts f WHERE NOT has_left ORDER BY rank"""
    sparkline = {"type": "sparkline", "hideValue": True, "lineInterpolation": "linear", "gradientMode": "none"}
    styles = {
        "Ship": TO_HULL.style | width(150),
        "Hull": style.TONED | style.COLOURED_TEXT | width(135),
        "Excess power": number(PERCENT) | width(80),
        "95 % interval": RIGHT | width(105),
        "Last 12 months": style.colour(style.BLUE) | {"custom.cellOptions": sparkline} | width(120),
        "Extra cost a day": RIGHT | width(105),
        "Advice": style.ADVICE | WRAPPED | width(160),
        BASIS: WRAPPED | style.coloured_words({".*(alert:|no data since)": ORANGE}),
        "Last data": style.AGE | TO_SHIP.style | width(130),
    }
    description = (
        "The most urgent ships come first. Excess power is at service speed and design draught in calm water. "
        "A cost is shown only where the whole interval is above zero. Click a ship's name for the evidence."
    )
    as_numbers = {"conversions": [{"targetField": "Last 12 months", "destinationType": "other"}]}
    panel = listing("Hulls and advice", description, sql, {**styles, **hidden}, if_empty=NO_SHIPS).height(18)
    return panel.with_transformation(DataTransformerConfig(id_val="convertFieldType", options=as_numbers))


def upkeep() -> table.Panel:
    columns, hidden = link_columns(TO_HULL)
    sql = f"""
        SELECT name AS "Ship", replace(type, '_', ' ') AS "Type",
            days_since_cleaning AS "Days since cleaning", days_since_docking AS "Days since dry dock",
            warm_idle_days_since_cleaning AS "Warm idle days",
            trend_pct_per_month AS "Power rise a month",
            CASE WHEN f.excess_power_pct <= hull_degraded_pct AND NOT is_stale THEN (
                SELECT min(time) FROM ship_forecasts o WHERE o.ship = f.ship AND o.excess_power_pct > hull_degraded_pct
            ) END AS "May reach alert limit",
            {money("f.fouling_cost_this_year")} AS "Fouling this year",
            {money("f.fouling_cost_since_cleaning")} AS "Fouling since cleaning",
            rating AS "CII", rating_clean AS "CII with a clean hull", coverage_to_date_pct AS "Data for the CII",
            {columns}
        FROM fleet_verdicts f LEFT JOIN ship_upkeep u USING (ship, currency)
        LEFT JOIN ship_cii c ON (c.ship, c.year) = (f.ship, u.year)
        WHERE NOT has_left ORDER BY rank"""
    counts = ("Days since cleaning", "Days since dry dock", "Warm idle days")
    styles = {
        "Ship": TO_HULL.style | width(150),
        "Type": {"custom.filterable": True} | width(120),
        **dict.fromkeys(counts, number("none", 0)),
        "Power rise a month": number(PERCENT),
        "May reach alert limit": {"unit": "time:MMM YYYY"} | RIGHT,
        **dict.fromkeys(("Fouling this year", "Fouling since cleaning"), RIGHT | width(130)),
        "CII": style.RATING | RIGHT | width(60),
        "CII with a clean hull": style.RATING | RIGHT,
        "Data for the CII": number(PERCENT, 0),
    }
    description = (
        "As of each ship's last day of data. Idle days in warm water and costs count from the last cleaning, or from "
        "the start of the data. The CII is an estimate for the year so far, based on the days with data."
    )
    return listing("Upkeep and CII", description, sql, {**styles, **hidden}, if_empty=NO_SHIPS).height(15)


def positions() -> geomap.Panel:
    columns, hidden = link_columns(TO_HULL)
    sql = f"""
        SELECT f.name AS "Ship", {VERDICT} AS "Hull", f.excess_power_pct AS "Excess power", advice_words AS "Advice",
            sog_kn AS "Speed", heading_deg AS "Heading", sample_at AS "Seen", lat AS "Latitude", lon AS "Longitude",
            {columns}
        FROM fleet_verdicts f JOIN fleet_status s USING (ship)
        WHERE lat IS NOT NULL AND NOT has_left ORDER BY rank DESC"""
    marker = map_marker("circle", 7, {"field": "Hull"}) | {
        "text": {"mode": "field", "field": "Ship", "fixed": ""},
        "textConfig": {"fontSize": 12, "offsetX": 0, "offsetY": -16, "textAlign": "center", "textBaseline": "middle"},
    }
    styles = {
        "Ship": TO_HULL.style,
        "Hull": style.TONED,
        "Excess power": number(PERCENT),
        "Speed": number(style.KNOT),
        "Heading": number("degree", 0),
        "Seen": style.AGE,
        **{name: {"custom.hideFrom": {"legend": True, "tooltip": True, "viz": False}} for name in hidden},
    }
    description = "Each ship whose latest sample has a position, in the colour of its verdict. Click one for its link."
    return world_map("Where the ships are", description, sql, marker, styles)


def sisters() -> table.Panel:
    sql = f"""
        SELECT family AS "Class of", name AS "Ship", speed_kn AS "Speed", draught_m AS "Draught",
            power_kw AS "Power", {whole("power_low_kw")} || ' to ' || {whole("power_high_kw")} AS "95 % interval",
            fuel_t_per_day AS "Fuel", over_best_pct AS "Over the best",
            nullif(concat_ws('; ', CASE WHEN surely_worse THEN 'proven to need more than a sister ship' END,
                CASE WHEN NOT sailed THEN 'has not sailed at this speed and draught' END), '') AS "Note"
        FROM fleet_sisters ORDER BY family, power_kw DESC NULLS LAST"""
    styles = {
        "Speed": number(style.KNOT),
        "Draught": number(style.METRE),
        "Power": number(style.KILOWATT, 0),
        "95 % interval": RIGHT | width(150),
        "Fuel": number(style.TONNES_A_DAY),
        "Over the best": number(PERCENT),
        "Note": WRAPPED | width(320),
    }
    description = "The ships today, in calm water. Their meters may differ by a few per cent."
    empty = "No ships are linked by `sister_of` in the fleet file"
    return listing("Sister ships at one speed and draught", description, sql, styles, if_empty=empty)
