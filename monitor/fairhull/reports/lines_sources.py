"""The three ways to a ship's lines: from its particulars, from a parent's offsets, or from its own."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fairhull.errors import FairhullError
from fairhull.fleet import Ship
from fairhull.fleet.side_tables.offsets import read_offsets
from fairhull.reports.lines_text import Figures, estimate_notes, fairing_report, form_figures, main_figures
from fairhull_core.estimates import complete
from fairhull_core.hydrostatics.surface import HullSurface
from fairhull_core.hydrostatics.upright import hydrostatics
from fairhull_core.lines.design import estimate_lines
from fairhull_core.lines.fairing import faired
from fairhull_core.lines.offsets import Offsets
from fairhull_core.lines.transform import dense_enough, lackenby_shift, scaled
from fairhull_core.particulars import known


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
