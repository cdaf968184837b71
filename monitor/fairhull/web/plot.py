"""What all charts share: the frame, the axes, and scales that a spike cannot flatten. Colours are CSS variables."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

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
