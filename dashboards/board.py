"""What the dashboards share: the ship variable, event marks, and links that bring their own time range."""

from collections.abc import Sequence
from typing import NamedTuple

from grafana_foundation_sdk.builders import dashboard, table
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as models

from dashboards.fields import BLUE, HIDDEN, RED, RIGHT, Style, Styles, links, width
from dashboards.panels import DATABASE, Sql, listing
from dashboards.phrases import day


class Collapsed(NamedTuple):
    """A row that few ships need, closed until the viewer opens it."""

    heading: str
    panel: Builder[models.Panel]


Content = Sequence[str | Collapsed | Builder[models.Panel]]

# Grafana's sqlstring puts a backslash before a double quote, which PostgreSQL would keep.
THIS_SHIP = r"""ship = replace(${ship:sqlstring}, '\"', '"')"""
IN_VIEW = f"{THIS_SHIP} AND $__timeFilter(time)"
FORECAST_MONTHS = 6
PAGE_URL = "http://127.0.0.1:8080/"  # as Compose serves it; each dashboard holds it once, as the constant `page`
NO_SHIPS = "No ships yet. Load some data with `fairhull replay`."


def epoch_ms(moment: str) -> str:
    return f"(1000 * extract(epoch FROM {moment}))::bigint::text"


# A link opens a ship at its own data: up to now while it reports, else up to its last reading. Its latest readings
# are two days of a data log, or 30 noon reports. The query must call the fleet's view `f`.
_END = "coalesce(f.last_seen_at, now())"
_READING_HOURS = "SELECT block_hours FROM ship_days d WHERE d.ship = f.ship ORDER BY day DESC LIMIT 7"
_RECENT = f"greatest(48, 30 * (SELECT max(block_hours) FROM ({_READING_HOURS}) week)) * interval '1 hour'"
# A replay gets room to the right, which it fills as it plays.
_IS_ARRIVING = "(SELECT is_arriving FROM fleet a WHERE a.ship = f.ship)"
_PLAYS_TO = f"{_END} + CASE WHEN {_IS_ARRIVING} THEN 2 * {_RECENT} ELSE '0' END"
_WINDOW_END = "(SELECT clean_until + 30 FROM ship_plans p WHERE p.ship = f.ship)"
_BOUNDS = {
    "history_from": epoch_ms(f"coalesce(f.first_seen_at, {_END} - interval '1 year')"),
    "recent_from": epoch_ms(f"{_END} - {_RECENT}"),
    "data_to": f"CASE WHEN {_END} < now() - interval '2 days' THEN {epoch_ms(_PLAYS_TO)} ELSE 'now' END",
    "forecast_to": epoch_ms(f"greatest({_END} + interval '{FORECAST_MONTHS} months', {_WINDOW_END})"),
}


class Link(NamedTuple):
    title: str
    uid: str
    since: str
    until: str

    @property
    def style(self) -> dict[str, object]:
        period = f"from=${{__data.fields.{self.since}}}&to=${{__data.fields.{self.until}}}"
        return links((self.title, f"/d/{self.uid}?var-ship=${{__data.fields.ship:percentencode}}&{period}"))


TO_SHIP = Link("The ship's latest readings", "fairhull-ship", "recent_from", "data_to")
TO_HULL = Link("The ship's hull, from the start", "fairhull-hull", "history_from", "forecast_to")
TO_QUALITY = Link("The quality of the ship's data", "fairhull-quality", "history_from", "data_to")


def to_page(title: str, page: str) -> Style:
    """To one of the pages about the row's ship in Fairhull itself, which has the plans and the forms."""
    return links((title, f"${{page:raw}}{page}?id=${{__data.fields.ship:percentencode}}"))


def link_columns(*targets: Link) -> tuple[str, Styles]:
    """The columns that these links need, and the styles that hide them."""
    names = list(dict.fromkeys(name for link in targets for name in (link.since, link.until)))
    columns = ",\n            ".join(["f.ship", *(f"{_BOUNDS[name]} AS {name}" for name in names)])
    return columns, dict.fromkeys(["ship", *names], HIDDEN)


def board(uid: str, title: str, description: str, content: Content) -> dashboard.Dashboard:
    """A dashboard of panels, laid out from left to right. A text starts a row with that heading."""
    others = dashboard.DashboardLink("Fairhull").type(models.DashboardLinkType.DASHBOARDS).tags(["fairhull"])
    _keep_in_view(others.build())
    page = dashboard.Dashboard(title).uid(uid).description(description).tags(["fairhull"]).timezone("utc")
    page.tooltip(models.DashboardCursorSync.CROSSHAIR).refresh("1m").link(others.include_vars(True))
    own_page = dashboard.DashboardLink("Plans and forms").type(models.DashboardLinkType.LINK).url("${page:raw}")
    _keep_in_view(own_page.icon("external link").target_blank(True).build())
    page.link(own_page).with_variable(dashboard.ConstantVariable("page").value(PAGE_URL))
    for number, item in enumerate(content, start=1):
        if isinstance(item, str):
            page.with_row(dashboard.Row(item).id(number))
        elif isinstance(item, Collapsed):
            item.panel.build().id_val = len(content) + number
            page.with_row(dashboard.Row(item.heading).id(number).with_panel(item.panel))
        else:
            item.build().id_val = number
            page.with_panel(item)
    return page


def ship_board(uid: str, title: str, description: str, content: Content) -> dashboard.Dashboard:
    """A dashboard about the ship that the viewer picks."""
    # Grafana reports an error for a variable whose query has no rows.
    ships = """
        SELECT name || CASE WHEN left_fleet IS NULL THEN '' ELSE ' (left the fleet)' END AS __text, ship AS __value
        FROM fleet UNION ALL SELECT 'No ships yet', '-' WHERE NOT EXISTS (SELECT FROM fleet) ORDER BY 1"""
    events = f"""
        SELECT time, replace(kind, '_', ' ') AS text, source AS tags FROM ship_events
        WHERE {IN_VIEW} AND kind <> 'port_call'"""
    alerts = f"""
        SELECT raised_at AS time, message AS text, kind AS tags
        FROM ship_alerts WHERE {THIS_SHIP} AND $__timeFilter(raised_at)"""
    page = board(uid, title, description, [_signposts(), *content]).with_variable(choice("ship", "Ship", ships))
    return page.annotation(marks("Work on the ship", BLUE, events)).annotation(marks("Alerts raised", RED, alerts))


def choice(name: str, label: str, sql: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(label).datasource(DATABASE).allow_custom_value(False)
    return variable.query(" ".join(sql.split())).refresh(models.VariableRefresh.ON_DASHBOARD_LOAD)


def marks(name: str, shade: str, sql: str) -> dashboard.AnnotationQuery:
    query = dashboard.AnnotationQuery().name(name).datasource(DATABASE).enable(True).icon_color(shade)
    query.build().target = Sql(sql)
    _keep_in_view(query.build())
    return query


def _keep_in_view(control: models.DashboardLink | models.AnnotationQuery) -> None:
    """The SDK always writes a placement, and its only value hides the control in a menu."""
    control.placement = None  # type: ignore[assignment]


def _signposts() -> table.Panel:
    columns, hidden = link_columns(TO_HULL, TO_SHIP, TO_QUALITY)
    period = f"""{day("first_seen_at AT TIME ZONE 'UTC'")} || ' to ' || {day("last_seen_at AT TIME ZONE 'UTC'")}"""
    sql = f"""
        SELECT 'Back to the fleet' AS "Fleet", 'Hull, whole history' AS "Hull", 'Latest readings' AS "Readings",
            'Data quality' AS "Quality", 'Plan and forms' AS "Page",
            name || ': ' || coalesce('data from ' || {period}, 'no data yet')
                || CASE WHEN recomputing THEN ', being updated' ELSE '' END AS "Data held",
            {columns}
        FROM fleet f WHERE {THIS_SHIP}"""
    styles = {
        "Fleet": links(("All ships", "/d/fairhull-fleet")) | width(170),
        "Hull": TO_HULL.style | width(170),
        "Readings": TO_SHIP.style | width(170),
        "Quality": TO_QUALITY.style | width(170),
        "Page": to_page("The ship's page in Fairhull", "ship") | width(170),
        "Data held": RIGHT,
    }
    description = "If the charts are empty, use these links. They move the time range to this ship's data."
    return listing("", description, sql, {**styles, **hidden}, if_empty=NO_SHIPS).show_header(False).height(2)
