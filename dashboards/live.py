"""What each ship is doing now, as the page's live view shows it."""

from grafana_foundation_sdk.builders import geomap, table

from dashboards import fields as style
from dashboards.board import NO_SHIPS, TO_SHIP, link_columns, to_page
from dashboards.fields import GREY, KILOWATT, KNOT, METRE, PERCENT, RED, RIGHT, WRAPPED, number, width
from dashboards.panels import listing, map_marker, world_map
from fairhull.alert_kinds import ALERT_KINDS
from fairhull.live import PowerFinding

_JUMP = ALERT_KINDS["power_jump"].title
_STATE = "tone || ':' || state"  # for fields.TONED


def now() -> table.Panel:
    columns, hidden = link_columns(TO_SHIP)
    sql = f"""
        SELECT name AS "Ship", {_STATE} AS "Now", coalesce(sog_kn, stw_kn) AS "Speed",
            power_kw AS "Power", expected_power_kw AS "Expected", deviation_pct AS "Over expected",
            CASE WHEN deviation_pct IS NOT NULL
                THEN round(usual_deviation_low_pct)::int || ' to ' || round(usual_deviation_high_pct)::int || ' %'
            END AS "Usually",
            CASE WHEN 'power_jump' = ANY(open_alerts) THEN '{_JUMP}' ELSE power_finding END
                || CASE WHEN power_at < last_seen_at - interval '1 hour'
                    THEN ', at ' || to_char(power_at AT TIME ZONE 'UTC', 'HH24:MI') ELSE '' END AS "Finding",
            wind_speed_ms AS "Wind", wave_height_m AS "Waves",
            last_seen_at AS "Last data", last_seen_at AS "Its time",
            {columns}
        FROM fleet_live f ORDER BY rank"""
    styles = {
        "Ship": TO_SHIP.style | width(150),
        "Now": style.TONED | style.COLOURED_TEXT | width(120),
        "Speed": number(KNOT) | width(75),
        **dict.fromkeys(("Power", "Expected"), number(KILOWATT, 0) | width(95)),
        "Over expected": number(PERCENT, 0) | width(85),
        "Usually": RIGHT | width(105),
        "Finding": WRAPPED | style.coloured_words({_JUMP: RED, PowerFinding.UNFIT: GREY, PowerFinding.UNMETERED: GREY}),
        "Wind": number("velocityms", 0) | width(70),
        "Waves": number(METRE) | width(70),
        "Last data": style.AGE | to_page("Follow the ship on the map", "live") | width(125),
        "Its time": style.MOMENT | width(150),
    }
    description = (
        "Means of each ship's last hour, or of its last report. Expected is with a clean hull, and the usual range is "
        "from the ship's last days. A ship is often outside it for an hour or two. Only a large rise that lasts is "
        "an alert."
    )
    return listing("The fleet now", description, sql, {**styles, **hidden}, if_empty=NO_SHIPS).height(12)


def positions() -> geomap.Panel:
    columns, hidden = link_columns(TO_SHIP)
    sql = f"""
        SELECT name AS "Ship", {_STATE} AS "Now", sog_kn AS "Speed", heading_deg AS "Heading",
            position_at AS "Seen", lat AS "Latitude", lon AS "Longitude",
            {columns}
        FROM fleet_live f WHERE lat IS NOT NULL ORDER BY rank DESC"""
    marker = map_marker("circle", 7, {"field": "Now"}) | {
        "text": {"mode": "field", "field": "Ship", "fixed": ""},
        "textConfig": {"fontSize": 12, "offsetX": 0, "offsetY": -16, "textAlign": "center", "textBaseline": "middle"},
    }
    styles = {
        "Ship": TO_SHIP.style,
        "Now": style.TONED,
        "Speed": number(KNOT),
        "Heading": number("degree", 0),
        "Seen": style.AGE,
        **{name: {"custom.hideFrom": {"legend": True, "tooltip": True, "viz": False}} for name in hidden},
    }
    description = "Each ship's last position. This map needs the internet, and that of Fairhull's own page does not."
    return world_map("Where the ships are", description, sql, marker, styles)
