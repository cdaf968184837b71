"""The page's charts, as figures for plotly.js. Colours are CSS variables.

Plotly reads labels as a kind of HTML, so no user's text goes into a figure.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from fairhull.web.queries import RECENT_DAYS, YEAR_DAYS, Row

# What all charts share: the frame, the axes, and scales that a spike cannot flatten

Figure = dict[str, Any]
Trace = dict[str, Any]

BLUE, ORANGE, GREY, MUTED = "var(--blue)", "var(--orange)", "var(--grey)", "var(--muted)"
_DAY_MS = 86_400_000
TIME_AXIS = {
    "type": "date",
    # What follows the line break is written only when it changes.
    "tickformatstops": [
        {"dtickrange": [None, _DAY_MS - 1], "value": "%H:%M\n%-d %b"},
        {"dtickrange": [_DAY_MS, 27 * _DAY_MS], "value": "%-d %b"},
        {"dtickrange": [27 * _DAY_MS, None], "value": "%b\n%Y"},
    ],
}
PERCENT_AXIS = {"ticksuffix": " %", "hoverformat": "+.1f"}
POWER_AXIS = {"ticksuffix": " kW", "tickformat": ",.0f"}

# Chosen by eye: a spike is up to two values in a row, or a run of up to 2 % of all values.
_SPIKE_WINDOW, _SPIKE_SHARE = 5, 0.02
_ROOM = 0.5  # values that widen the scale by less than this share are no spikes
_MARGIN = 0.06


def steady_range(series: Iterable[Sequence[float | None]], include: Sequence[float] = (0,)) -> list[float]:
    """A scale for series in order of time, which holds all their values but the spikes."""
    known = [np.array([value for value in one if value is not None], dtype=float) for one in series]
    lasting = [end for values in known if len(values) for end in _lasting_ends(values)]
    low, high = min([*lasting, *include]), max([*lasting, *include])
    values = np.concatenate([*known, [low, high]])
    room = _ROOM * (high - low)
    values = values[(values >= low - room) & (values <= high + room)] if room else values
    margin = _MARGIN * (np.ptp(values) or 1)
    return [round(float(values.min() - margin), 2), round(float(values.max() + margin), 2)]


def _lasting_ends(values: Any) -> list[float]:
    if len(values) >= _SPIKE_WINDOW:
        values = np.median(np.lib.stride_tricks.sliding_window_view(values, _SPIKE_WINDOW), axis=1)
    return [float(end) for end in np.quantile(values, [_SPIKE_SHARE, 1 - _SPIKE_SHARE])]


def off_scale(traces: list[Trace], y_range: list[float], unit: str) -> list[Trace]:
    """Marks at the edge for the values that the scale leaves out, so that none is hidden."""
    low, high = y_range
    points = [
        (x, y)
        for trace in traces
        for x, y in zip(trace["x"], trace["y"], strict=True)
        if y is not None and not low <= y <= high
    ]
    marks = {
        "name": "Off the scale",
        "x": [x for x, _ in points],
        "y": [min(max(y, low), high) for _, y in points],
        "customdata": [y for _, y in points],
        "hovertemplate": f"%{{customdata:,.0f}} {unit}, off the scale<extra></extra>",
        "mode": "markers",
        "marker": {
            "color": MUTED,
            "size": 8,
            "symbol": [f"triangle-{'up' if y > high else 'down'}" for _, y in points],
        },
        "cliponaxis": False,
    }
    return [marks] if points else []


def figure(traces: list[Trace], y_axis: dict[str, Any], x_axis: dict[str, Any], **layout: Any) -> Figure:
    axis = {"automargin": True, "gridcolor": "var(--rule)", "ticklabelstandoff": 5}
    defaults = {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": MUTED},
        "paper_bgcolor": "var(--card)",
        "plot_bgcolor": "var(--card)",
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified",
        "hoverlabel": {"bgcolor": "var(--card)", "bordercolor": GREY, "font": {"color": "var(--ink)"}},
        "xaxis": axis | {"showgrid": False, "ticks": "outside", "tickcolor": GREY, "tickangle": 0} | x_axis,
        "yaxis": axis | {"zerolinecolor": GREY, "fixedrange": True} | y_axis,
    }
    return {"data": traces, "layout": defaults | layout}


def rounded(values: Iterable[float | None], decimals: int = 2) -> list[float | None]:
    return [None if value is None else round(float(value), decimals) for value in values]


def utc(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}"


# The evidence

_FEWEST_POINTS = 12  # of speed and power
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
    return figure(
        traces + off_scale(traces[:1], y_axis["range"], "%"),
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
    traces += off_scale(traces[:1], y_axis["range"], "%")
    return figure(traces, y_axis, day_axis(days), showlegend=False)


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
    scale = steady_range([points["y"]], include=[-3, 3])
    traces = [points, *off_scale([points], scale, "%")]
    return figure(traces, PERCENT_AXIS | {"range": scale}, day_axis(days), showlegend=False)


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
    scale = [0, max(steady_range(running)[1], 100)]
    x_axis = TIME_AXIS | {"hoverformat": "%-d %b %Y, %H:%M"}
    return figure(traces + off_scale(traces, scale, "kW"), POWER_AXIS | {"range": scale}, x_axis)


def speed_power(points: list[Row], curve: list[Row], baseline: str) -> Figure | None:
    if len(points) < _FEWEST_POINTS:
        return None

    def placed(name: str, rows: list[Row]) -> Trace:
        x, y = rounded(row["speed_kn"] for row in rows), rounded((row["power_kw"] for row in rows), 0)
        return {"name": name, "x": x, "y": y}

    def cloud(name: str, rows: list[Row], marker: dict[str, Any]) -> Trace:
        return placed(name, rows) | {
            "text": [row["time"].date().isoformat() for row in rows],
            "hovertemplate": "%{y} at %{x}<extra>%{text}</extra>",
            "mode": "markers",
            "marker": marker,
        }

    earlier = [row for row in points if row["time"] <= points[-1]["time"] - timedelta(days=RECENT_DAYS)]
    speeds_kn = [row["speed_kn"] for row in points]
    line = placed(baseline, [row for row in curve if min(speeds_kn) - 1 < row["speed_kn"] < max(speeds_kn) + 1])
    traces = [
        cloud("Earlier", earlier, {"color": GREY, "size": 4, "opacity": 0.5}),
        line | {"mode": "lines", "line": {"color": BLUE, "width": 2, "shape": "spline"}},
        cloud(f"Last {RECENT_DAYS} days", points[len(earlier) :], {"color": ORANGE, "size": 6, "symbol": "diamond"}),
    ]
    top_kw = steady_range([placed("", points)["y"]], include=[0, *line["y"]])[1]
    traces += off_scale(traces, [0, top_kw], "kW")
    x_axis = {"ticksuffix": " kn", "hoverformat": ".1f"}
    return figure(traces, POWER_AXIS | {"range": [0, top_kw]}, x_axis, hovermode="closest")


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
    return PERCENT_AXIS | {"range": steady_range(edges, [*include, values[-1]])}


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
    text = event["title"]
    place = {"x": utc(event["time"]), "yref": "paper", "y": 0, "xanchor": "right", "yanchor": "bottom"}
    return place | {"text": text, "yshift": 16 * line, "showarrow": False, "font": {"color": "var(--ink)"}}


def day_axis(days: list[Row]) -> dict[str, Any]:
    """The chosen period, and at least a fortnight, so that the daily charts line up."""
    last = days[-1]["day"]
    ends = [min(days[0]["day"], last - timedelta(days=14)).isoformat(), last.isoformat()]
    return TIME_AXIS | {"hoverformat": "%-d %b %Y", "range": ends}


# The forecast, and the fuel burnt


def forecast(days: list[Row], ahead: list[Row], plan: Row) -> Figure | None:
    """The ship's last year, and from there to the dry dock with and without the advised cleanings."""
    if not ahead:
        return None
    past = estimate(days[-YEAR_DAYS:], "excess_power", "So far")
    line, band = estimate(ahead, "excess_power", "If not cleaned", longest_gap=timedelta.max)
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
    highest_pct = steady_range(lines, include=[0, *line["y"]])[1]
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
    x_axis = TIME_AXIS | {"hoverformat": "%-d %b %Y", "range": ends}
    y_axis: dict[str, Any] = PERCENT_AXIS | {"range": [-0.06 * top_pct, top_pct]}
    traces += off_scale(past[:1], y_axis["range"], "%")
    return figure(traces, y_axis, x_axis, shapes=shapes, annotations=[dock])


def daily_fuel(totals: list[Row]) -> Figure | None:
    known = [row for row in totals if row["fuel_t"] is not None]
    if not any(row["fuel_t"] for row in known):
        return None
    bars = {"type": "bar", "x": [row["day"].isoformat() for row in known]}
    fuel: Trace = bars | {"name": "Main engine fuel", "y": rounded((row["fuel_t"] for row in known), 1)}
    scale = [0, steady_range([[value for value in fuel["y"] if value]])[1]]
    traces = [fuel | {"marker": {"color": "var(--blue-fill)"}}]
    fouling_t = [row["proven_fouling_fuel_t"] for row in known]
    if any(fouling_t):
        traces.append(bars | {"name": "Of which fouling", "y": rounded(fouling_t, 1), "marker": {"color": ORANGE}})
    traces += off_scale([fuel], scale, "t")
    y_axis = {"ticksuffix": " t", "range": scale}
    return figure(traces, y_axis, day_axis(totals), barmode="overlay", bargap=0)


def _upright(day: date) -> dict[str, Any]:
    place = {"x0": day.isoformat(), "x1": day.isoformat(), "yref": "paper", "y0": 0, "y1": 1}
    return place | {"type": "line", "line": {"color": MUTED, "width": 1.2}}


def _window(first: date, last: date) -> dict[str, Any]:
    look = {"type": "rect", "layer": "below", "fillcolor": "var(--blue-band)", "line": {"width": 0}}
    return _upright(first) | look | {"x1": f"{last} 23:59", "name": "Cleaning window", "showlegend": True}


# A ship's year in a few SVG points, since a fleet of hundreds is too many charts for plotly

_WIDTH, _HEIGHT = 200, 50
_BOTTOM_PCT, _TOP_PCT = -6.0, 30.0


@dataclass(frozen=True)
class Sparkline:
    line: str
    band: str
    zero_y: float
    limit_y: float
    view_box: str = f"0 0 {_WIDTH} {_HEIGHT}"


def sparkline(trend: list[Row], limit_pct: float) -> Sparkline:
    """On one scale for all ships, so that they can be compared. A ship that runs past it flattens only its own."""
    top_pct = max(_TOP_PCT, *(row["pct"] + 4 for row in trend))

    def y(pct: float) -> float:
        return round(_HEIGHT * (top_pct - pct) / (top_pct - _BOTTOM_PCT), 1)

    def points(rows: list[Row], column: str) -> str:
        return " ".join(f"{_WIDTH * (1 + row['day'] / YEAR_DAYS):.0f},{y(row[column])}" for row in rows)

    band = f"{points(trend, 'high_pct')} {points(trend[::-1], 'low_pct')}"
    return Sparkline(line=points(trend, "pct"), band=band, zero_y=y(0), limit_y=y(limit_pct))
