"""The charts of the forecast and of the fuel burnt, as figures for plotly.js."""

from datetime import date, timedelta
from typing import Any

from fairhull.web import charts, plot
from fairhull.web.plot import BLUE, MUTED, ORANGE, Figure, Trace, rounded
from fairhull.web.queries import YEAR_DAYS, Row


def forecast(days: list[Row], ahead: list[Row], plan: Row) -> Figure | None:
    """The ship's last year, and from there to the dry dock with and without the advised cleanings."""
    if not ahead:
        return None
    past = charts.estimate(days[-YEAR_DAYS:], "excess_power", "So far")
    line, band = charts.estimate(ahead, "excess_power", "If not cleaned", longest_gap=timedelta.max)
    line |= {"mode": "lines", "line": {"color": ORANGE, "width": 2, "dash": "6px,4px"}}
    traces = [*past[:1], *(one | {"showlegend": False} for one in past[1:])]
    traces += [line, band | {"fillcolor": "var(--orange-band)"}]
    shapes = [_upright(plan["dry_dock_on"])]
    if plan["clean_from"]:
        planned = {"name": "As advised", "x": line["x"], "y": rounded(row["planned_excess_power_pct"] for row in ahead)}
        traces.append(planned | {"mode": "lines", "line": {"color": BLUE, "width": 2, "dash": "6px,4px"}})
        shapes.append(_window(plan["clean_from"], plan["clean_until"]))
    # Years ahead the interval is very wide: it may run off the top, so that the lines stay readable.
    lines = [trace["y"] for trace in traces if trace["mode"] != "none"]
    highest_pct = plot.steady_range(lines, include=[0, *line["y"]])[1]
    widest_pct = max(row["excess_power_high_pct"] for row in ahead)
    top_pct = max(highest_pct, min(max(30, 1.3 * highest_pct), 1.05 * widest_pct), 10)
    dock = {
        "text": "Dry dock" + (" (assumed)" if plan["dry_dock_assumed"] else ""),
        "x": plan["dry_dock_on"].isoformat(),
        "xanchor": "right",
        "y": 1,
        "yref": "paper",
        "showarrow": False,
        "font": {"color": "var(--ink)"},
    }
    first, last = days[-YEAR_DAYS:][0]["day"], max(plan["dry_dock_on"], ahead[-1]["day"])
    ends = [first.isoformat(), (last + (last - first) / 100).isoformat()]
    x_axis = plot.TIME_AXIS | {"hoverformat": "%-d %b %Y", "range": ends}
    y_axis: dict[str, Any] = plot.PERCENT_AXIS | {"range": [-0.06 * top_pct, top_pct]}
    traces += plot.off_scale(past[:1], y_axis["range"], "%")
    return plot.figure(traces, y_axis, x_axis, shapes=shapes, annotations=[dock])


def daily_fuel(totals: list[Row]) -> Figure | None:
    known = [row for row in totals if row["fuel_t"] is not None]
    if not any(row["fuel_t"] for row in known):
        return None
    bars = {"type": "bar", "x": [row["day"].isoformat() for row in known]}
    fuel: Trace = bars | {"name": "Main engine fuel", "y": rounded((row["fuel_t"] for row in known), 1)}
    scale = [0, plot.steady_range([[value for value in fuel["y"] if value]])[1]]
    traces = [fuel | {"marker": {"color": "var(--blue-fill)"}}]
    fouling_t = [row["proven_fouling_fuel_t"] for row in known]
    if any(fouling_t):
        traces.append(bars | {"name": "Of which fouling", "y": rounded(fouling_t, 1), "marker": {"color": ORANGE}})
    traces += plot.off_scale([fuel], scale, "t")
    y_axis = {"ticksuffix": " t", "range": scale}
    return plot.figure(traces, y_axis, charts.day_axis(totals), barmode="overlay", bargap=0)


def _upright(day: date) -> dict[str, Any]:
    place = {"x0": day.isoformat(), "x1": day.isoformat(), "yref": "paper", "y0": 0, "y1": 1}
    return place | {"type": "line", "line": {"color": MUTED, "width": 1.2}}


def _window(first: date, last: date) -> dict[str, Any]:
    look = {"type": "rect", "layer": "below", "fillcolor": "var(--blue-band)", "line": {"width": 0}}
    return _upright(first) | look | {"x1": f"{last} 23:59", "name": "Cleaning window", "showlegend": True}
