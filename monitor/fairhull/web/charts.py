"""The charts of the evidence, as figures for plotly.js.

Plotly reads labels as a kind of HTML, so no user's text goes into a figure.
"""

from datetime import date, timedelta
from itertools import pairwise
from statistics import median
from typing import Any

from fairhull.web import plot
from fairhull.web.plot import BLUE, GREY, MUTED, ORANGE, Figure, Trace, rounded, utc
from fairhull.web.queries import RECENT_DAYS, Row
from fairhull.web.speed_power import SpeedPower
from fairhull.web.words import label

_LONGEST_BRIDGED_GAP = timedelta(days=3)


def hull_trend(days: list[Row], events: list[Row], alerts: list[Row], limit_pct: float) -> Figure | None:
    traces = estimate(days, "excess_power", "Excess power")
    if not traces:
        return None
    ends = [traces[0]["x"][0], traces[0]["x"][-1]]
    limit = {"name": "Alert limit", "x": ends, "y": [limit_pct] * 2, "hoverinfo": "skip"}
    traces.append(limit | {"mode": "lines", "line": {"color": ORANGE, "width": 1.2, "dash": "dash"}})
    since = days[0]["day"]
    alerts = [one for one in alerts if not one["cleared_at"] or one["cleared_at"].date() >= since]
    spells = [
        _alert_spell(alert, days[-1]["day"], first=not place)
        for place, alert in enumerate(alert for alert in alerts if alert["kind"] == "hull_degraded")
    ]
    events = [event for event in events if since <= event["time"].date() <= days[-1]["day"]]
    y_axis = _estimate_axis(days, "excess_power", include=[0, limit_pct])
    return plot.figure(
        traces + plot.off_scale(traces[:1], y_axis["range"], "%"),
        y_axis,
        day_axis(days),
        shapes=spells + list(map(_event_line, events)),
        annotations=[_event_label(event, place % 3) for place, event in enumerate(events)],
    )


def drift(days: list[Row], quantity: str, name: str) -> Figure | None:
    """A sensor's indicator, on a scale wide enough that noise looks like noise."""
    traces = estimate(days, quantity, name)
    if not traces:
        return None
    y_axis = _estimate_axis(days, quantity, include=[-3, 3])
    traces += plot.off_scale(traces[:1], y_axis["range"], "%")
    return plot.figure(traces, y_axis, day_axis(days), showlegend=False)


def iso_performance(days: list[Row]) -> Figure | None:
    known = [row for row in days if row["iso_performance_value_pct"] is not None]
    if not known:
        return None
    points: Trace = {
        "name": "Performance value",
        "x": [row["day"].isoformat() for row in known],
        "y": rounded(row["iso_performance_value_pct"] for row in known),
        "mode": "markers",
        "marker": {"color": BLUE, "size": 4, "opacity": 0.55},
    }
    scale = plot.steady_range([points["y"]], include=[-3, 3])
    traces = [points, *plot.off_scale([points], scale, "%")]
    return plot.figure(traces, plot.PERCENT_AXIS | {"range": scale}, day_axis(days), showlegend=False)


def power(rows: list[Row], measured_name: str, expected_name: str) -> Figure | None:
    steps = [later["time"] - earlier["time"] for earlier, later in pairwise(rows)]
    rows = _with_gaps(rows, "time", max(3 * median(steps), timedelta(hours=1))) if steps else rows
    times = [utc(row["time"]) for row in rows]
    lines = (
        (expected_name, "expected_kw", {"color": BLUE, "width": 1.6, "dash": "3px,2px"}),
        (measured_name, "measured_kw", {"color": ORANGE, "width": 1.6}),
    )
    mode = "lines" if len(rows) > 60 else "lines+markers"
    traces: list[Trace] = [
        {"name": name, "x": times, "y": rounded((row[column] for row in rows), 0), "mode": mode, "line": line}
        for name, column, line in lines
        if any(row[column] is not None for row in rows)
    ]
    if not traces:
        return None
    running = ([value for value in trace["y"] if value] for trace in traces)  # a short passage is no spike
    scale = [0, max(plot.steady_range(running)[1], 100)]
    x_axis = plot.TIME_AXIS | {"hoverformat": "%-d %b %Y, %H:%M"}
    return plot.figure(traces + plot.off_scale(traces, scale, "kW"), plot.POWER_AXIS | {"range": scale}, x_axis)


def speed_power(points: SpeedPower, baseline: str) -> Figure:
    recent = [time > points.times[-1] - timedelta(days=RECENT_DAYS) for time in points.times]
    first = recent.index(True)

    def cloud(name: str, part: slice, marker: dict[str, Any]) -> Trace:
        return {
            "name": name,
            "x": rounded(points.speed_kn[part]),
            "y": rounded(points.power_kw[part], 0),
            "text": [time.date().isoformat() for time in points.times[part]],
            "hovertemplate": "%{y} at %{x}<extra>%{text}</extra>",
            "mode": "markers",
            "marker": marker,
        }

    curve = {"name": baseline, "x": rounded(points.curve_speed_kn), "y": rounded(points.curve_power_kw, 0)}
    traces = [
        cloud("Earlier", slice(first), {"color": GREY, "size": 4, "opacity": 0.5}),
        curve | {"mode": "lines", "line": {"color": BLUE, "width": 2}},
        cloud(f"Last {RECENT_DAYS} days", slice(first, None), {"color": ORANGE, "size": 6, "symbol": "diamond"}),
    ]
    top_kw = plot.steady_range([rounded(points.power_kw)], include=[0, points.curve_power_kw.max()])[1]
    traces += plot.off_scale(traces, [0, top_kw], "kW")
    x_axis = {"ticksuffix": " kn", "hoverformat": ".1f"}
    return plot.figure(traces, plot.POWER_AXIS | {"range": [0, top_kw]}, x_axis, hovermode="closest")


def estimate(days: list[Row], quantity: str, name: str, longest_gap: timedelta = _LONGEST_BRIDGED_GAP) -> list[Trace]:
    """A daily figure in its interval. Where the ship sent nothing for days, nothing is drawn."""
    known = [row for row in days if row[f"{quantity}_pct"] is not None]
    if not known:
        return []
    rows = _with_gaps(known, "day", longest_gap)
    dates = [row["day"].isoformat() for row in rows]
    value, low, high = (rounded(row[f"{quantity}{end}_pct"] for row in rows) for end in ("", "_low", "_high"))
    line = {
        "name": name,
        "x": dates,
        "y": value,
        "customdata": list(zip(low, high, strict=True)),
        "hovertemplate": "%{y} (%{customdata[0]:.1f} to %{customdata[1]:.1f})<extra></extra>",
        "mode": "lines" if len(known) > 10 else "lines+markers",
        "line": {"color": BLUE, "width": 2.2},
        "zorder": 1,
    }
    band = {"name": "95 % interval", "mode": "none", "fill": "toself", "fillcolor": "var(--blue-band)"}
    return [line, band | _outlines(dates, low, high) | {"hoverinfo": "skip"}]


def _estimate_axis(days: list[Row], quantity: str, include: list[float]) -> dict[str, Any]:
    """Holds the estimate, and its interval where that is not far wider than usual."""
    known = [row for row in days if row[f"{quantity}_pct"] is not None]
    values = [row[f"{quantity}_pct"] for row in known]
    edges = []
    for end in ("_low", "_high"):
        reach = [row[f"{quantity}{end}_pct"] - value for row, value in zip(known, values, strict=True)]
        most = 2 * abs(median(reach))
        edges.append([value + max(-most, min(one, most)) for value, one in zip(values, reach, strict=True)])
    return plot.PERCENT_AXIS | {"range": plot.steady_range(edges, [*include, values[-1]])}


def _outlines(dates: list[str], low: list[float | None], high: list[float | None]) -> Trace:
    """One closed shape for each unbroken run: along its upper edge, and back along its lower."""
    breaks = [-1, *(place for place, value in enumerate(low) if value is None), len(dates)]
    x: list[str | None] = []
    y: list[float | None] = []
    for before, after in pairwise(breaks):
        run = slice(before + 1, after)
        x += [*dates[run], *reversed(dates[run]), None]
        y += [*high[run], *reversed(low[run]), None]
    return {"x": x, "y": y}


def _with_gaps(rows: list[Row], time: str, longest: timedelta) -> list[Row]:
    """An empty row in each long gap, which breaks the line there."""
    broken = rows[:1]
    for earlier, later in pairwise(rows):
        if later[time] - earlier[time] > longest:
            broken.append(dict.fromkeys(later) | {time: earlier[time] + longest})
        broken.append(later)
    return broken


def _alert_spell(alert: Row, last_day: date, *, first: bool) -> dict[str, Any]:
    raised = utc(alert["raised_at"])
    cleared = utc(alert["cleared_at"]) if alert["cleared_at"] else max(last_day.isoformat(), raised)
    return {
        "type": "rect",
        "x0": raised,
        "x1": cleared,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "fillcolor": "var(--orange-band)",
        "opacity": 0.6,
        "line": {"width": 0},
        "name": "Alert open",
        "showlegend": first,
    }


def _event_line(event: Row) -> dict[str, Any]:
    time, dash = utc(event["time"]), "solid" if event["source"] == "logged" else "dot"
    line = {"color": MUTED, "width": 1.2, "dash": dash}
    return {"type": "line", "x0": time, "x1": time, "yref": "paper", "y0": 0, "y1": 1, "line": line}


def _event_label(event: Row, line: int) -> dict[str, Any]:
    """At the foot and to the left, where a fouled ship's curve is not. Neighbours take different lines."""
    text = label(event["kind"]) + (" (detected)" if event["source"] == "detected" else "")
    place = {"x": utc(event["time"]), "yref": "paper", "y": 0, "xanchor": "right", "yanchor": "bottom"}
    return place | {"text": text, "yshift": 16 * line, "showarrow": False, "font": {"color": "var(--ink)"}}


def day_axis(days: list[Row]) -> dict[str, Any]:
    """The chosen period, and at least a fortnight, so that the daily charts line up."""
    last = days[-1]["day"]
    ends = [min(days[0]["day"], last - timedelta(days=14)).isoformat(), last.isoformat()]
    return plot.TIME_AXIS | {"hoverformat": "%-d %b %Y", "range": ends}
