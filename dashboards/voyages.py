"""A ship's passages and its track."""

from grafana_foundation_sdk.builders import geomap, table

from dashboards import fields as style
from dashboards.board import THIS_SHIP, Link, epoch_ms
from dashboards.fields import HIDDEN, KNOT, RIGHT, TONNE, WRAPPED, number, width
from dashboards.panels import listing, map_marker, world_map
from dashboards.phrases import money, tenths

_TO_PASSAGE = Link("This passage in the charts", "fairhull-ship", "passage_from", "passage_to")


def passages() -> table.Panel:
    sql = f"""
        SELECT departed_at AS "Departed", hours / 24 AS "Days", distance_nm AS "Miles", mean_speed_kn AS "Speed",
            fuel_t AS "Fuel", wind_fuel_t AS "For wind", wave_fuel_t AS "For waves",
            proven_fouling_fuel_t AS "For fouling", {money("proven_fouling_cost")} AS "Cost of fouling",
            {tenths("good_weather_speed_kn")} || ' kn on ' || {tenths("good_weather_fuel_t_per_day")} || ' t/day'
                AS "In good weather",
            nullif(concat_ws('; ', nullif(status, 'complete'), 'fuel ' || nullif(fuel_source, 'measured'),
                CASE WHEN coverage_pct < 90 THEN 'data for ' || round(coverage_pct) || ' %' END), '') AS "Note",
            ship, {epoch_ms("departed_at")} AS passage_from, {epoch_ms("last_seen_at")} AS passage_to
        FROM ship_voyages WHERE {THIS_SHIP} ORDER BY departed_at DESC LIMIT 100"""
    styles = {
        "Departed": style.MOMENT | _TO_PASSAGE.style,
        "Days": number("none"),
        "Miles": number("locale", 0),
        "Speed": number(KNOT),
        **dict.fromkeys(("Fuel", "For wind", "For waves", "For fouling"), number(TONNE)),
        "Cost of fouling": RIGHT | width(120),
        "In good weather": RIGHT | width(175),
        "Note": WRAPPED | width(240),
        **dict.fromkeys(("ship", "passage_from", "passage_to"), HIDDEN),
    }
    description = (
        "The last 100 passages. The time range does not apply. Fuel is for the main engines only. Fuel for fouling is "
        "shown only where its whole interval is above zero. The good-weather figures are not a legal claim."
    )
    return listing("Voyages", description, sql, styles, if_empty="No passages yet").height(10)


def track() -> geomap.Panel:
    sql = f"""
        SELECT DISTINCT ON (date_bin('3 hours', time, 'epoch'))
            time AS "Time", sog_kn AS "Speed", lat AS "Latitude", lon AS "Longitude"
        FROM ship_blocks
        WHERE {THIS_SHIP} AND lat IS NOT NULL
            AND time > (SELECT last_seen_at - interval '60 days' FROM fleet WHERE {THIS_SHIP})
        ORDER BY date_bin('3 hours', time, 'epoch'), time DESC"""
    styles = {
        "Speed": number(KNOT) | style.steps(style.ORANGE, {3: style.BLUE}),
        "Time": {"unit": style.MOMENT["unit"]},
    }
    description = "The last 60 days of the ship's data. Orange is below 3 knots."
    return world_map("Track", description, sql, map_marker("circle", 3, {"field": "Speed"}), styles).height(10)
