"""A ship's passages, track, CII, and the speed and fuel that it can promise."""

from grafana_foundation_sdk.builders import geomap, table

from dashboards import fields as style
from dashboards.board import THIS_SHIP, Link, epoch_ms
from dashboards.fields import HIDDEN, KNOT, PERCENT, RIGHT, TONNE, WRAPPED, number, width
from dashboards.panels import listing, map_marker, world_map
from dashboards.phrases import money, tenths, tenths_with_range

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


def cii() -> table.Panel:
    sql = f"""
        SELECT year::text AS "Year", rating AS "Rating", attained AS "Attained", required AS "Required",
            rating_clean AS "With a clean hull", outlook_rating AS "Outlook for the year", co2_t AS "CO₂",
            coverage_pct AS "Share of the year", note AS "Note"
        FROM ship_cii WHERE {THIS_SHIP} ORDER BY year DESC"""
    styles = {
        "Year": width(70),
        **dict.fromkeys(("Rating", "With a clean hull", "Outlook for the year"), style.RATING | RIGHT | width(100)),
        **dict.fromkeys(("Attained", "Required"), number("none", 2) | width(90)),
        "CO₂": number(TONNE, 0) | width(90),
        "Share of the year": number(PERCENT, 0) | width(90),
        "Note": WRAPPED,
    }
    description = "Grams of CO₂ per tonne of capacity and nautical mile. This is an estimate, not a verified figure."
    return listing("Carbon intensity (CII)", description, sql, styles, if_empty="No data yet").height(7)


def promise(loading: str, title: str) -> table.Panel:
    def at(weather: str, value: str) -> str:
        return f"max({value}) FILTER (WHERE weather = '{weather}')"

    now = f"CASE WHEN beyond_engine THEN 'beyond the engine' ELSE {tenths_with_range('fuel{}_t_per_day')} END"
    clean = "CASE WHEN NOT beyond_engine THEN clean_fuel_t_per_day END"
    sql = f"""
        SELECT {tenths("speed_kn")} || ' kn' || CASE WHEN bool_and(sailed) THEN '' ELSE ' *' END AS "Speed",
            {at("calm", now)} AS "Calm, now", {at("calm", clean)} AS "Calm, clean",
            {at("Beaufort 4", now)} AS "Beaufort 4, now",
            {at("Beaufort 4", clean)} AS "Beaufort 4, clean"
        FROM ship_promises WHERE {THIS_SHIP} AND loading = '{loading}' GROUP BY speed_kn ORDER BY speed_kn"""
    styles = {
        **dict.fromkeys(("Calm, now", "Beaufort 4, now"), RIGHT | width(160)),
        **dict.fromkeys(("Calm, clean", "Beaufort 4, clean"), number("none")),
        "Speed": width(90),
    }
    description = (
        "Main engine fuel today, with its 95 % interval, and at the ship's reference. Beaufort 4 is from ahead. "
        "A star marks a speed and draught at which the ship has not sailed. The effect of trim is not learned."
    )
    panel = listing(
        f"Tonnes a day, {title} (* not sailed)",
        description,
        sql,
        styles,
        if_empty="Not known, or the ship has no such loading",
    )
    return panel.span(12).height(14)
