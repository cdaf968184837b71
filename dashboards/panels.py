"""The kinds of panel that the dashboards are made of, with the settings that all of them share."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any, TypeVar

from grafana_foundation_sdk.builders import common, geomap, stat, table, timeseries, xychart
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue
from grafana_foundation_sdk.models.geomap import TooltipMode
from grafana_foundation_sdk.models.xychart import SeriesMapping

from dashboards.fields import PLAIN, Style, Styles, colour

GRAFANA_VERSION = "13.2.3"  # a panel that names no version is migrated as an old one
DATABASE = options.DataSourceRef("grafana-postgresql-datasource", "fairhull-database")
PROMETHEUS = options.DataSourceRef("prometheus", "fairhull-prometheus")
LONGEST_GAP_MS = 2 * 86_400_000  # a line joins days, but not the two ends of a silence
NARROWEST_COLUMN_PX = 80

Panel = TypeVar("Panel", geomap.Panel, stat.Panel, table.Panel, timeseries.Panel, xychart.Panel)


@dataclass
class Sql(Dataquery):
    text: str
    ref_id: str = "A"
    datasource = DATABASE

    def to_json(self) -> dict[str, object]:
        sql = inspect.cleandoc(self.text)
        return {"refId": self.ref_id, "rawSql": sql, "format": "table", "rawQuery": True, "editorMode": "code"}


@dataclass
class PromQL(Dataquery):
    text: str
    legend: str
    instant: bool = False
    ref_id: str = "A"
    datasource = PROMETHEUS

    def to_json(self) -> dict[str, object]:
        kind = {"range": not self.instant, "instant": self.instant}
        return {"refId": self.ref_id, "expr": self.text, "legendFormat": self.legend, **kind}


def chart(title: str, description: str, unit: str, *queries: Sql | PromQL, styles: Styles = PLAIN) -> timeseries.Panel:
    panel = timeseries.Panel().unit(unit).line_width(2).no_value("No data in this period").span(12).height(8)
    panel.legend(_legend()).tooltip(_tooltip(options.TooltipDisplayMode.MULTI))
    return _filled(panel, title, description, queries, styles)


def daily_chart(title: str, description: str, unit: str, *queries: Sql, styles: Styles) -> timeseries.Panel:
    panel = chart(title, description, unit, *queries, styles=styles)
    return panel.insert_nulls(LONGEST_GAP_MS).show_points(options.VisibilityMode.NEVER)


def stacked(panel: timeseries.Panel) -> timeseries.Panel:
    """From zero, or the upper parts would look larger than they are."""
    panel.stacking(common.StackingConfig().mode(options.StackingMode.NORMAL).group("parts"))
    return panel.axis_soft_min(0).line_width(0).fill_opacity(80).show_points(options.VisibilityMode.NEVER)


def listing(title: str, description: str, sql: str, styles: Styles, *, if_empty: str) -> table.Panel:
    panel = table.Panel().show_header(True).min_width(NARROWEST_COLUMN_PX).no_value(if_empty).span(24).height(8)
    # The panel's own "no value" is for a table without rows; Grafana would show it in each empty cell too.
    panel.override_by_regexp(".*", _properties({"noValue": "–", "custom.wrapHeaderText": True}))
    return _filled(panel, title, description, [Sql(sql)], styles)


def figures(title: str, description: str, *queries: Sql | PromQL, styles: Styles) -> stat.Panel:
    """Large values with their names above them: one for each column of a single row."""
    panel = stat.Panel().graph_mode(options.BigValueGraphMode.NONE).color_mode(options.BigValueColorMode.VALUE)
    panel.reduce_options(_reduction(every_row=False, of="/.*/" if isinstance(queries[0], Sql) else ""))
    panel.text_mode(options.BigValueTextMode.VALUE_AND_NAME).no_value("–").span(24).height(4)
    # The wide layout puts each value beside the next one's name.
    panel.wide_layout(False).orientation(options.VizOrientation.VERTICAL)
    panel.text(common.VizTextDisplayOptions().title_size(14).value_size(24))
    return _filled(panel, title, description, queries, {name: colour("text") | style for name, style in styles.items()})


def figure_a_row(title: str, description: str, sql: str, column: str, style: Style) -> stat.Panel:
    """One large number for each row, named by the row's text."""
    panel = figures(title, description, Sql(sql), styles={column: style})
    return panel.reduce_options(_reduction(every_row=True, of="")).color_mode(options.BigValueColorMode.NONE)


def scatter(title: str, description: str, *queries: Sql, styles: Styles) -> xychart.Panel:
    """Each query's second column against its first."""
    panel = xychart.Panel().mapping(SeriesMapping.AUTO).series([xychart.XYSeriesConfig()]).span(24).height(10)
    panel.legend(_legend()).tooltip(_tooltip(options.TooltipDisplayMode.SINGLE))
    return _filled(panel, title, description, queries, styles)


def world_map(title: str, description: str, sql: str, marker: dict[str, Any], styles: Styles) -> geomap.Panel:
    """A marker for each row, at its Latitude and Longitude."""
    position = common.FrameGeometrySource().mode(options.FrameGeometrySourceMode.COORDS)
    layer = common.MapLayerOptions().type("markers").name(title).tooltip(True)
    layer.location(position.latitude("Latitude").longitude("Longitude")).config({"style": marker, "showLegend": False})
    panel = geomap.Panel().basemap(common.MapLayerOptions().type("default").name("Map")).layers([layer])
    panel.view(geomap.MapViewConfig().id("fit").all_layers(True).zoom(6).padding(15)).span(24).height(12)
    panel.controls(geomap.ControlsOptions().show_zoom(True).show_attribution(True))
    panel.tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
    return _filled(panel, title, description, [Sql(sql)], styles)


def map_marker(shape: str, size: int, shade: dict[str, str]) -> dict[str, Any]:
    symbol = {"mode": "fixed", "fixed": f"img/icons/marker/{shape}.svg"}
    return {"color": shade, "opacity": 0.9, "size": {"fixed": size}, "symbol": symbol}


def _filled(panel: Panel, title: str, description: str, queries: Sequence[Sql | PromQL], styles: Styles) -> Panel:
    panel.title(title).description(description).datasource(queries[0].datasource)
    for column, style in styles.items():
        panel.override_by_name(column, _properties(style))
    for letter, query in zip(ascii_uppercase, queries, strict=False):
        query.ref_id = letter
    model = panel.build()
    model.targets, model.plugin_version = list(queries), GRAFANA_VERSION
    return panel


def _properties(style: Style) -> list[DynamicConfigValue]:
    return [DynamicConfigValue(name, value) for name, value in style.items()]


def _reduction(*, every_row: bool, of: str) -> common.ReduceDataOptions:
    return common.ReduceDataOptions().values(every_row).calcs(["last"]).fields(of)


def _legend() -> common.VizLegendOptions:
    legend = common.VizLegendOptions().show_legend(True)
    return legend.display_mode(options.LegendDisplayMode.LIST).placement(options.LegendPlacement.BOTTOM)


def _tooltip(mode: options.TooltipDisplayMode) -> common.VizTooltipOptions:
    return common.VizTooltipOptions().mode(mode).sort(options.SortOrder.NONE)
