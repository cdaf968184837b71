"""A speed-power plot as one HTML file that needs no network."""

from html import escape

import plotly.graph_objects as go

from fairhull.reports.speed_power import Alternative, Row


def _line(name: str, rows: list[Row], key: str = "shaft_power_kw", **style: object) -> go.Scatter:
    rows = sorted(rows, key=lambda row: row["speed_kn"])
    speeds, powers = [row["speed_kn"] for row in rows], [row[key] for row in rows]
    return go.Scatter(x=speeds, y=powers, name=escape(name), mode="lines+markers", line=style)


def plot_page(title: str, rows: list[Row], alternatives: list[Alternative]) -> str:
    lines = [_line("Shaft power", rows, width=4, color="#0b3c5d")]
    if any(row["wind_power_kw"] or row["wave_power_kw"] for row in rows):
        lines.append(_line("In calm water", rows, "calm_power_kw", dash="dash", color="#0b3c5d"))
    if "clean_shaft_power_kw" in rows[0]:
        lines.append(_line("With a clean hull", rows, "clean_shaft_power_kw", dash="dot", color="#0b3c5d"))
    lines += [_line(f"{other.step}: {other.method}", other.rows, width=1.5) for other in alternatives]
    figure = go.Figure(lines).update_layout(
        title={"text": escape(title, quote=False), "font_size": 15},
        xaxis_title="Speed through water, kn",
        yaxis={"title": "Shaft power, kW", "rangemode": "tozero", "tickformat": ",.0f"},
        hovermode="x unified",
        template="plotly_white",
    )
    return str(figure.to_html(config={"displaylogo": False}))
