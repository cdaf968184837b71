"""A speed-power table as plain text, with what it is based on."""

from collections.abc import Sequence

from fairhull.fleet import Ship
from fairhull.reports.speed_power import Alternative, Row, Sailing
from fairhull.terminal.output import aligned, number
from fairhull_core import MethodChoice, ShipModel

# Key, the two lines of its heading, scale and decimals. A column of nothing but zeros or blanks is left out.
_COLUMNS = (
    ("speed_kn", "Speed", "kn", 1, 1),
    ("calm_resistance_n", "Calm", "kN", 1e-3, 1),
    ("shallow_resistance_n", "Shallow", "kN", 1e-3, 1),
    ("wind_resistance_n", "Wind", "kN", 1e-3, 1),
    ("wave_resistance_n", "Waves", "kN", 1e-3, 1),
    ("calm_power_kw", "Calm", "kW", 1, 0),
    ("wind_power_kw", "Wind", "kW", 1, 0),
    ("wave_power_kw", "Waves", "kW", 1, 0),
    ("shaft_power_kw", "Shaft", "kW", 1, 0),
    ("shaft_power_low_kw", "Low", "kW", 1, 0),
    ("shaft_power_high_kw", "High", "kW", 1, 0),
    ("clean_shaft_power_kw", "Clean", "kW", 1, 0),
    ("shaft_rpm", "Shaft", "rpm", 1, 1),
    ("shaft_torque_knm", "Torque", "kN m", 1, 0),
    ("fuel_t_per_day", "Fuel", "t/day", 1, 1),
    ("clean_fuel_t_per_day", "Clean", "t/day", 1, 1),
    ("co2_t_per_day", "CO2", "t/day", 1, 1),
)


def title(ship: Ship, sailing: Sailing, wave_height_m: float, hull: str = "clean hull") -> str:
    parts = [f"draught {sailing.draught_m:g} m" + (f", trim {sailing.trim_m:g} m" if sailing.trim_m else "")]
    parts.append(
        f"wind {sailing.wind_speed_ms:g} m/s from {sailing.wind_angle_deg:g}°" if sailing.wind_speed_ms else "no wind"
    )
    parts.append(f"waves {wave_height_m:.2g} m from {sailing.wave_angle_deg:g}°" if wave_height_m else "no waves")
    depth = f"{sailing.water_depth_m:g} m of water" if sailing.water_depth_m else "deep water"
    parts.append(f"{depth} at {sailing.water_temp_c:g} °C")
    parts.append(f"sand roughness {sailing.sand_roughness_um:g} µm" if sailing.sand_roughness_um else hull)
    return f"{ship.name or ship.id}: {', '.join(parts)}" + ", on estimated lines" * bool(ship.offsets_estimated)


def _with_notes(lines: Sequence[Sequence[str]], labels: int = 0) -> str:
    """Labels to the left, numbers to the right, and the last cell, a note, as it comes."""
    return aligned(lines, left={*range(labels), len(lines[0]) - 1})


def power_table(rows: list[Row]) -> str:
    in_weather = any(row["wind_power_kw"] or row["wave_power_kw"] for row in rows)
    shown = [
        column
        for column in _COLUMNS
        if column[0] in ("speed_kn", "shaft_power_kw")
        or (any(row.get(column[0]) for row in rows) and (in_weather or column[0] != "calm_power_kw"))
    ]
    headings = [[*(name for _, name, *_ in shown), ""], [*(unit for _, _, unit, *_ in shown), ""]]
    body = [
        [
            *(number(row[key] and row[key] * scale, f",.{decimals}f") for key, _, _, scale, decimals in shown),
            ", ".join(row["flags"]),
        ]
        for row in rows
    ]
    return _with_notes(headings + body)


def comparison(rows: list[Row], alternatives: list[Alternative]) -> str:
    lines = [["Shaft power, kW", "", *(f"{row['speed_kn']:g} kn" for row in rows), ""]]
    for other in (Alternative("as above", "", rows), *alternatives):
        powers = (number(row["shaft_power_kw"]) for row in other.rows)
        lines.append([other.step, other.method, *powers, "; ".join(other.objections)])
    return _with_notes(lines, labels=2)


def _verdict(choice: MethodChoice) -> str:
    reasons = "; ".join(choice.objections)
    if choice.used:
        return f"used, although {reasons}" if reasons else "used"
    return f"not used: {reasons or 'other methods were chosen'}"


def methods(model: ShipModel) -> str:
    lines = [[f"  {choice.step.replace('_', ' ')}", choice.name, _verdict(choice)] for choice in model.methods]
    note = "\n  The sea trial curves set the level. The methods extend it beyond those curves." * bool(
        model.particulars.trial_curves
    )
    return f"Methods\n{_with_notes(lines, labels=2)}{note}"


def estimates(model: ShipModel) -> str:
    def shown(value: float) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"

    lines = [[f"  {key}", shown(getattr(model.particulars, key)), source] for key, source in model.estimated.items()]
    return f"Estimated, because the fleet file does not give them\n{_with_notes(lines, labels=1)}" if lines else ""
