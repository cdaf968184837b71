"""What `fairhull lines` says about the lines that it gives."""

import numpy as np

from fairhull.terminal.output import aligned
from fairhull_core.hydrostatics.surface import HullSurface
from fairhull_core.hydrostatics.upright import hydrostatics
from fairhull_core.lines.body import middle_body_m
from fairhull_core.lines.curves import bilge_radius_m
from fairhull_core.lines.design import EstimatedLines
from fairhull_core.lines.fairing import Fairing

Figures = list[tuple[str, str]]

_LISTED_POINTS = 10


def main_figures(hull: HullSurface, draught_m: float) -> Figures:
    """Measured on the lines themselves."""
    found, beam_m = hydrostatics(hull, draught_m), 2 * hull.y_m.max()
    block = found.volume_m3 / (hull.lpp_m * beam_m * draught_m)
    return [
        ("Lpp, Lwl, Loa", f"{hull.lpp_m:.2f}, {found.lwl_m:.2f}, {np.ptp(hull.x_m):.2f} m"),
        ("Beam, draught, depth", f"{beam_m:.2f}, {draught_m:.2f}, {hull.depth_m:.2f} m"),
        ("Volume", f"{found.volume_m3:,.0f} m³"),
        ("Wetted surface", f"{found.wetted_surface_m2:,.0f} m²"),
        ("Cb, Cp (on Lpp)", f"{block:.3f}, {block / found.cm:.3f}"),
        ("Cm, Cwp (on Lwl)", f"{found.cm:.3f}, {found.cwp:.3f}"),
        ("LCB", f"{found.lcb_m:.2f} m from AP, {found.lcb_percent_lwl:+z.2f} % of Lwl"),
        ("KB, KM", f"{found.kb_m:.2f}, {found.km_m:.2f} m"),
    ]


def form_figures(lines: EstimatedLines) -> Figures:
    ship, bulb = lines.targets, lines.targets.bulb
    radius_m = bilge_radius_m(ship.beam_m, ship.draught_m, ship.cm)
    is_circle = radius_m <= min(ship.draught_m, ship.beam_m / 2)
    return [
        ("Parallel middle body", "{:.1f} to {:.1f} m from AP".format(*middle_body_m(ship))),
        ("Bilge radius", f"{radius_m:.2f} m" if is_circle else "the whole section is curved"),
        ("Bulb", f"drawn: {bulb.area_m2:.1f} m² at FP, {bulb.length_m:.1f} m long" if bulb else "none drawn"),
    ]


def estimate_notes(lines: EstimatedLines, hull: HullSurface) -> list[str]:
    """Which particulars were estimated, and which of those the lines do not follow."""
    ship = lines.targets
    found = hydrostatics(hull, ship.draught_m)
    notes = [f"Estimated, because the fleet file does not give them: {', '.join(sorted(ship.estimated))}."]
    for key, tolerance in (("cwp", 0.005), ("lcb_percent_lwl", 0.1)):
        if key in ship.estimated and abs(getattr(found, key) - getattr(ship, key)) > tolerance:
            notes.append(
                f"The estimate of {key}, {getattr(ship, key):.3g}, would need an unusual form, "
                f"so the lines have {getattr(found, key):.3g}."
            )
    return notes if ship.estimated else []


def figures_table(figures: Figures) -> str:
    return aligned([(f"  {name}", value) for name, value in figures], left=(0, 1))


def fairing_report(fairing: Fairing, line_numbers: list[int], asked_m: float) -> str:
    """Every typing error, and the other points that moved most."""
    offsets, moved_m, errors = fairing.offsets, fairing.moved_m, int(fairing.is_typing_error.sum())
    summary = f"Faired to a mean deviation of {1000 * fairing.mean_deviation_m:.1f} mm"
    if fairing.mean_deviation_m < 0.95 * asked_m:
        summary += f"; the lines are fair without the {1000 * asked_m:g} mm allowed"
    summary += f". Likely typing errors (corrected, and not counted in the mean): {errors or 'none'}."
    listed = np.lexsort((-np.abs(moved_m), ~fairing.is_typing_error))[: errors + _LISTED_POINTS]
    rows = [
        (
            str(line_numbers[point]),
            *(f"{values[point]:.3f}" for values in (offsets.x_m, offsets.z_m)),
            f"{offsets.half_breadth_m[point] - moved_m[point]:.3f}",
            f"{offsets.half_breadth_m[point]:.3f}",
            f"{1000 * moved_m[point]:+.1f}",
            "typing error?" * bool(fairing.is_typing_error[point]),
        )
        for point in listed
        if moved_m[point]
    ]
    table = aligned([("line", "x_m", "z_m", "given_m", "faired_m", "moved_mm", ""), *rows], left=(6,))
    return f"{summary}\nThe points that moved most:\n{table}" if rows else summary
