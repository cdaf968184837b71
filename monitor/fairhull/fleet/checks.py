"""Cross-checks between particulars, wide enough for any ship and tight enough to catch a wrong unit."""

from collections.abc import Iterator
from math import sqrt

from fairhull_core import KNOT_M_S, Particulars
from fairhull_core.added_resistance import wind
from fairhull_core.constants import GRAVITY_M_S2, SEA_WATER_T_M3
from fairhull_core.estimates import complete
from fairhull_core.particulars import known

# A key, what it is compared with, the ratio or None if the key was not given, and the ratio's limits.
Ratio = tuple[str, str, float | None, float, float]


class ProportionError(ValueError):
    """A value that does not fit the others. `key` lets the reader find its line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def check_proportions(ship: Particulars) -> None:
    """Raise ValueError for the first particular that cannot belong to this ship."""
    _check(_main_ratios(ship))
    _check(_detail_ratios(ship, complete(ship)[0]))
    if ship.bulb is False and ship.bulb_area_m2:
        raise ProportionError("bulb", "bulb is false, but bulb_area_m2 is given")
    try:
        wind.drag_methods(ship)
    except ValueError as error:
        raise ProportionError("wind_methods", str(error)) from None


def _check(ratios: Iterator[Ratio]) -> None:
    for key, reference, ratio, low, high in ratios:
        if ratio is not None and not low <= ratio <= high:
            raise ProportionError(
                key, f"{key} is {ratio:.3g} times {reference}, and should be {low:g} to {high:g} times. Check both"
            )


def _over(value: float | None, reference: float) -> float | None:
    return None if value is None else value / reference


def _main_ratios(ship: Particulars) -> Iterator[Ratio]:
    draught = ship.design_draught_m
    box, box_name = ship.lpp_m * ship.beam_m * draught, "lpp_m × beam_m × design_draught_m"
    yield "lpp_m", "beam_m", ship.lpp_m / ship.beam_m, 2.2, 14
    yield "beam_m", "design_draught_m", ship.beam_m / draught, 1.3, 10
    froude = ship.service_speed_m_s / sqrt(GRAVITY_M_S2 * ship.lpp_m)
    yield "service_speed_kn", "√(g × lpp_m) in knots", froude, 0.05, 0.9
    yield "volume_m3", box_name, _over(ship.volume_m3, box), 0.25, 0.95
    yield "displacement_t", f"the sea water in {box_name}", _over(ship.displacement_t, box * SEA_WATER_T_M3), 0.25, 0.95
    yield "deadweight_t", f"the sea water in {box_name}", _over(ship.deadweight_t, box * SEA_WATER_T_M3), 0.03, 1.1
    yield "draught_fore_m", "design_draught_m", _over(ship.draught_fore_m, draught), 0.5, 1.5
    yield "draught_aft_m", "design_draught_m", _over(ship.draught_aft_m, draught), 0.5, 1.5
    if ship.draught_fore_m and ship.draught_aft_m:
        mean = (ship.draught_fore_m + ship.draught_aft_m) / 2
        yield "design_draught_m", "the mean of draught_fore_m and draught_aft_m", draught / mean, 0.99, 1.01
    yield "lwl_m", "lpp_m", _over(ship.lwl_m, ship.lpp_m), 0.9, 1.15
    yield "depth_m", "design_draught_m", _over(ship.depth_m, draught), 1.02, 6
    if table := ship.hydrostatics:
        yield (
            "design_draught_m",
            "the smallest draught in hydrostatics",
            min(draught / min(table.draught_m), 1),
            0.95,
            1,
        )
        yield "design_draught_m", "the largest draught in hydrostatics", max(draught / max(table.draught_m), 1), 1, 1.05
        yield "hydrostatics", f"{box_name} in volume", float(table.at("volume_m3", draught)[0]) / box, 0.25, 0.95
    for curve in ship.trial_curves:
        yield "trial_curves", "design_draught_m in draught", curve.draught_m / draught, 0.3, 1.3


def _detail_ratios(ship: Particulars, completed: Particulars) -> Iterator[Ratio]:
    length, beam, draught = ship.lpp_m, ship.beam_m, ship.design_draught_m
    volume, lwl = known(completed.volume_m3), known(completed.lwl_m)
    size = "the value from the ship's other size key"
    yield "displacement_t", size, _over(ship.displacement_t, volume * SEA_WATER_T_M3), 0.96, 1.04
    yield "block_coefficient", size, _over(ship.block_coefficient, volume / (length * beam * draught)), 0.95, 1.05
    if ship.hydrostatics:
        yield (
            "hydrostatics",
            f"{size} in volume",
            float(ship.hydrostatics.at("volume_m3", draught)[0]) / volume,
            0.9,
            1.1,
        )
    block = volume / (lwl * beam * draught)
    yield "cm", "the block coefficient", _over(ship.cm, block), 1.03, 2.5
    yield "cwp", "the block coefficient", _over(ship.cwp, block), 1, 2.5
    yield "los_m", "lpp_m", _over(ship.los_m, length), 0.9, 1.2
    yield "loa_m", "lpp_m", _over(ship.loa_m, length), 0.98, 1.35
    yield "entrance_m", "lpp_m", _over(ship.entrance_m, length), 0.03, 0.7
    yield "run_m", "lpp_m", _over(ship.run_m, length), 0.03, 0.7
    yield "superstructure_length_m", "lpp_m", _over(ship.superstructure_length_m, length), 0.02, 1.2
    mumford = volume / draught + 1.7 * length * draught
    yield "wetted_surface_m2", "Mumford's estimate", _over(ship.wetted_surface_m2, mumford), 0.7, 1.6
    yield "appendage_area_m2", "the wetted surface", ship.appendage_area_m2 / mumford, 0, 0.25
    yield "bulb_area_m2", "beam_m × design_draught_m", _over(ship.bulb_area_m2, beam * draught), 0, 0.25
    yield "bulb_height_m", "design_draught_m", _over(ship.bulb_height_m, draught), 0, 1
    yield "transom_area_m2", "beam_m × design_draught_m", ship.transom_area_m2 / (beam * draught), 0, 0.8
    yield "thruster_diameter_m", "design_draught_m", ship.thruster_diameter_m / draught, 0, 0.8
    yield "frontal_area_m2", "beam_m squared", _over(ship.frontal_area_m2, beam**2), 0, 2.5
    yield "lateral_area_m2", "lpp_m × beam_m", _over(ship.lateral_area_m2, length * beam), 0.05, 2.5
    yield "propeller_diameter_m", "design_draught_m", _over(ship.propeller_diameter_m, draught), 0.2, 1.3
    # The Admiralty coefficient of most ships is 200 to 900, so this is loose by a factor of several.
    admiralty_kw = (volume * SEA_WATER_T_M3) ** (2 / 3) * (ship.service_speed_m_s / KNOT_M_S) ** 3 / 450
    yield "mcr_kw", "the usual power of such a ship", _over(ship.mcr_kw, admiralty_kw), 0.15, 60
