"""A ship's lines for `fairhull lines`: where they come from, and what is said about them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fairhull.errors import FairhullError
from fairhull.fleet import Ship
from fairhull.fleet.offsets import read_offsets
from fairhull.terminal import aligned
from fairhull_core.design.fairing import Fairing, faired
from fairhull_core.design.hydrostatics import HullSurface, hydrostatics
from fairhull_core.design.lines import EstimatedLines, bilge_radius_m, estimate_lines, middle_body_m
from fairhull_core.design.offsets import Offsets, dense_enough, lackenby_shift, scaled
from fairhull_core.estimates import complete
from fairhull_core.particulars import known

# What `fairhull lines` says about the lines that it gives.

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


# The three ways to a ship's lines: from its particulars, from a parent's offsets, or from its own.


@dataclass(frozen=True)
class ShipLines:
    offsets: Offsets
    drawn: HullSurface
    figures: Figures
    notes: list[str]


def from_particulars(ship: Ship) -> ShipLines:
    lines = estimate_lines(ship.particulars())
    offsets = lines.offsets()
    hull = offsets.surface()
    notes = estimate_notes(lines, hull)
    if {ship.draught_fore_m, ship.draught_aft_m} - {None, ship.design_draught_m}:
        notes.append("The lines are drawn on a level keel, at the mean design draught.")
    if ship.offsets and not ship.offsets_estimated:
        notes.append(f"The ship has its own offsets. To draw those, add --offsets {ship.offsets}")
    return ShipLines(
        offsets, lines.fine_surface(), main_figures(hull, ship.design_draught_m) + form_figures(lines), notes
    )


def from_file(path: Path, lpp_m: float | None, draught_m: float | None, fair_mm: float | None) -> ShipLines:
    """The same points, faired if asked. An estimate stays one."""
    offsets, hull, line_numbers = read_offsets(path, lpp_m)
    notes = []
    if fair_mm is not None:
        try:
            fairing = faired(offsets, fair_mm / 1000)
        except ValueError as error:
            raise FairhullError(f"{path}: {error}") from None
        notes.append(fairing_report(fairing, line_numbers, fair_mm / 1000))
        rounded = replace(offsets, half_breadth_m=fairing.offsets.half_breadth_m.round(4))
        offsets = rounded.marked_as_estimate() if offsets.is_estimate else rounded
        hull = offsets.surface()
    return ShipLines(offsets, hull, main_figures(hull, draught_m) if draught_m else [], notes)


def from_parent(ship: Ship, parent: ShipLines, parent_draught_m: float, *, shift: bool) -> ShipLines:
    """What the fleet file does not give is taken from the parent."""
    draught_m = ship.design_draught_m
    offsets = scaled(
        parent.offsets,
        parent_draught_m=parent_draught_m,
        lpp_m=ship.lpp_m,
        beam_m=ship.beam_m,
        draught_m=draught_m,
        depth_m=ship.depth_m,
    )
    before = hydrostatics(offsets.surface(), draught_m)
    particulars, estimated = complete(ship.particulars())
    volume_m3 = known(particulars.volume_m3)
    how = f"The parent was only scaled, so the volume differs by {before.volume_m3 / volume_m3 - 1:+.1%}."
    if shift:
        ahead_percent = (
            0 if "lcb_percent_lwl" in estimated else known(particulars.lcb_percent_lwl) - before.lcb_percent_lwl
        )
        lcb_m = before.lcb_m + ahead_percent / 100 * before.lwl_m
        shifted = lackenby_shift(offsets, draught_m=draught_m, volume_m3=volume_m3, lcb_m=lcb_m)
        furthest_m = np.abs(shifted.x_m - offsets.x_m).max()
        how = (
            f"The parent was scaled, and its sections were shifted by up to {furthest_m:.2f} m "
            f"for {volume_m3 / before.volume_m3 - 1:+.1%} of volume, with the centre of buoyancy "
            + (f"moved by {lcb_m - before.lcb_m:+.2f} m." if ahead_percent else "kept in place.")
        )
        offsets = shifted
    offsets = dense_enough(offsets, draught_m).marked_as_estimate()
    hull = offsets.surface()
    kept = "The shapes of the sections, the stem, the stern and any bulb are the parent's."
    return ShipLines(offsets, hull, main_figures(hull, draught_m), [*parent.notes, how, kept])
