"""What one roll record says about one ship's GM."""

from dataclasses import dataclass, replace
from functools import lru_cache

from fairhull.fleet import Ship
from fairhull_core import Hull, ShipModel
from fairhull_core.arrays import Floats
from fairhull_core.constants import SEA_WATER_T_M3
from fairhull_core.stability import weiss
from fairhull_core.stability.roll_period import CannotTellError, RollPeriod, natural_period

_LOWEST_KG = 0.35  # of the draught: lower than with a cargo of ore


@dataclass(frozen=True, kw_only=True)
class RollFinding:
    """None where the record cannot tell, and then `reason` says why."""

    period_s: float | None = None
    method: str | None = None
    gm_m: float | None = None  # corrected for free surface
    gm_low_m: float | None = None  # 95 %
    gm_high_m: float | None = None
    solid_gm_m: float | None = None
    free_surface_m: float
    roll_factor: float
    calibrated: bool
    reason: str | None = None


def assess_roll(
    roll_deg: Floats, interval_s: float, ship: Ship, draught_m: float | None = None, known_gm_m: float | None = None
) -> RollFinding:
    """With `known_gm_m` the record calibrates the roll factor instead. The draught defaults to the design's."""
    hull, km_m = _afloat(ship, draught_m or ship.design_draught_m)
    mass_kg = 1000 * SEA_WATER_T_M3 * float(hull.volume_m3[0])
    tanks = [
        weiss.SlackTank(tank.length_m, tank.breadth_m, tank.fill_m, 1000 * tank.density_t_m3)
        for tank in ship.slack_tanks
        for _ in range(tank.count)
    ]
    factor = _factor(ship, hull)
    finding = RollFinding(
        free_surface_m=weiss.free_surface_correction_m(tanks, mass_kg),
        roll_factor=factor.value,
        calibrated=ship.roll_factor is not None,
    )
    try:
        period = natural_period(roll_deg, interval_s)
        finding = replace(finding, period_s=period.period_s, method=period.method)
        if known_gm_m:
            factor = _calibrate(period, known_gm_m, ship)
        gm = weiss.metacentric_height(period, factor, beam_m=ship.beam_m, free_surface_m=finding.free_surface_m)
        weiss.check_slack_tanks(tanks, displacement_kg=mass_kg, period_s=period.period_s, gm_m=gm.gm_m)
        if km_m - gm.low_m < _LOWEST_KG * hull.draught_m[0]:
            raise CannotTellError(
                f"a period of {period.period_s:.1f} s gives a KG too low to be true, so it may be the period of a swell"
            )
    except CannotTellError as error:
        return replace(finding, reason=str(error))
    return replace(
        finding,
        gm_m=gm.gm_m,
        gm_low_m=gm.low_m,
        gm_high_m=gm.high_m,
        solid_gm_m=gm.gm_m + finding.free_surface_m,
        roll_factor=factor.value,
        calibrated=finding.calibrated or bool(known_gm_m),
    )


@lru_cache(maxsize=256)
def _model(ship: Ship) -> ShipModel:
    return ShipModel(ship.particulars())


def _afloat(ship: Ship, draught_m: float) -> tuple[Hull, float]:
    """The hull at this draught, and its KM."""
    model = _model(ship)
    hull, table = model.hull_at(draught_m, draught_m), model.particulars.hydrostatics
    km_m = table.at("km_m", draught_m) if table and table.km_m else weiss.estimated_km_m(hull)
    return hull, float(km_m[0])


def _factor(ship: Ship, hull: Hull) -> weiss.RollFactor:
    form = {"lwl_m": float(hull.lwl_m[0]), "beam_m": ship.beam_m, "draught_m": float(hull.draught_m[0])}
    if ship.roll_factor is None:
        return weiss.imo_factor(**form)
    found_at_m = ship.roll_factor_draught_m or ship.design_draught_m
    return weiss.calibrated_factor(ship.roll_factor, found_at_m=found_at_m, **form)


def _calibrate(period: RollPeriod, gm_m: float, ship: Ship) -> weiss.RollFactor:
    value = weiss.factor_from_known_gm(period_s=period.period_s, gm_m=gm_m, beam_m=ship.beam_m)
    low, high = weiss.PLAUSIBLE_FACTORS
    if not low <= value <= high:
        raise CannotTellError(f"that GM and this period give a roll factor of {value:.2f}, outside {low} to {high}")
    return weiss.RollFactor(value, weiss.CALIBRATED_ERROR)
