"""A ship's year in a few SVG points, since a fleet of hundreds is too many charts for plotly."""

from dataclasses import dataclass

from fairhull.web.queries import YEAR_DAYS, Row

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
