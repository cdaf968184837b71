"""One ship, set up for prediction."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fairhull_core import estimates
from fairhull_core.added_resistance import snnm, stawave, wind
from fairhull_core.added_resistance.snnm import wave_table
from fairhull_core.added_resistance.waves import WaveResponse
from fairhull_core.arrays import Floats, Numbers, stack, take
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fuel import FUELS, G_KWH_IN_KG_J, Engine
from fairhull_core.grids import GridStack
from fairhull_core.hull import (
    Hull,
    at_draught,
    hydrostatic_corrections,
    with_own_hydrostatics,
)
from fairhull_core.particulars import Particulars, known
from fairhull_core.prediction import Conditions, Power
from fairhull_core.propulsion.propeller import design_propeller
from fairhull_core.resistance import friction, selection
from fairhull_core.resistance.method import CalmWater
from fairhull_core.resistance.trials import TrialCurve, trial_corrections
from fairhull_core.water import sea_water

_PLAUSIBLE_TRIAL_FACTORS = (1 / 3, 3.0)


@dataclass(frozen=True)
class MethodChoice:
    """Whether a method is used for a ship, and what speaks against it."""

    step: str  # calm_water, wind, waves, shallow_water or propeller
    name: str
    used: bool
    objections: tuple[str, ...] = ()


class ShipModel:
    """A ship with its particulars completed, its methods chosen and its tables computed.

    Attributes:
        particulars: as given, with estimates in place of None.
        estimated: the source of each estimate, by key.
        methods: the methods used, and why the other defaults were not.
        hull: the hull at design draught.
        propeller_design: the propeller, and its working point at service speed.
    """

    def __init__(self, particulars: Particulars) -> None:
        ship, self.estimated = estimates.complete(particulars)
        self.hull = estimates.design_hull(ship, self.estimated)
        table = ship.hydrostatics
        self.hydrostatic_corrections = hydrostatic_corrections(self.hull, table) if table else None
        self.calm_water_methods = selection.choose(self.hull, ship.calm_water_methods)
        self.paint_friction_coefficient = _paint_friction_coefficient(ship)

        _, service = self._calm_water(ship.design_draught_m, self.hull.trim_m, np.array([ship.service_speed_m_s]))
        at_service = CalmWater(**{name: values[0] for name, values in vars(service).items()})
        self.propeller_design = design_propeller(ship, self.hull, sea_water(), at_service)
        self.propeller = self.propeller_design.propeller
        self.trial_corrections = trial_corrections(ship.trial_curves, self._trial_factor) if ship.trial_curves else None
        self.particulars = ship = self._with_machinery(ship)
        self.engine = Engine(
            rated_shaft_power_w=1e3 * known(ship.mcr_kw) * ship.transmission_efficiency,
            best_fuel_kg_j=known(ship.sfoc_g_kwh) * G_KWH_IN_KG_J / ship.transmission_efficiency,
            co2_per_fuel=FUELS[ship.fuel][0],
        )
        self.wind_methods = wind.drag_methods(ship)
        self.wind_drag = wind.drag_table(ship, self.wind_methods)

    def predict(self, conditions: Conditions) -> Power:
        """Power and its parts. Results have the shape of the conditions, and at least one dimension."""
        return self._alone.predict(conditions, 0)

    def fuel_kg_s(self, power_w: Numbers) -> Numbers:
        """Main-engine fuel for a shaft power."""
        return self.engine.fuel_kg_s(power_w)

    def co2_kg_s(self, power_w: Numbers) -> Numbers:
        """CO₂ from burning that fuel."""
        return self.engine.co2_kg_s(power_w)

    def power_from_fuel_w(self, fuel_kg_s: Numbers) -> Numbers:
        """Shaft power inferred from main-engine fuel: an estimate, never a measurement."""
        return self.engine.power_from_fuel_w(fuel_kg_s)

    def hull_at(self, draught_fore_m: Numbers, draught_aft_m: Numbers) -> Hull:
        """The hull at other draughts, with one entry per draught in every field."""
        fore, aft = np.broadcast_arrays(np.atleast_1d(draught_fore_m), draught_aft_m)
        only_ship = np.zeros(len(fore), dtype=np.intp)
        estimate = at_draught(take(stack([self.hull]), only_ship), fore, aft)
        return with_own_hydrostatics(estimate, GridStack([self.hydrostatic_corrections]), only_ship)

    @cached_property
    def _alone(self) -> FleetModel:
        return FleetModel([self])

    def _calm_water(self, draught_m: float, trim_m: float, speed_m_s: Floats) -> tuple[Hull, CalmWater]:
        """The mean of the methods in standard water, before trial curves and paint."""
        draught = np.full(len(speed_m_s), draught_m, dtype=float)
        hull = self.hull_at(draught - trim_m / 2, draught + trim_m / 2)
        only_ship = np.zeros(len(speed_m_s), dtype=np.intp)
        water = take(stack([sea_water()]), only_ship)
        return hull, selection.MethodMix([self.calm_water_methods]).calm_water(hull, speed_m_s, water, only_ship)

    def _trial_factor(self, curve: TrialCurve, speed_m_s: Floats) -> Floats:
        """The factor on the methods' resistance that reproduces a trial curve."""
        hull, calm = self._calm_water(curve.draught_m, curve.trim_m, speed_m_s)
        measured = curve.at(speed_m_s)
        if curve.resistance_n is not None:
            factor: Floats = measured / calm.resistance_n
        else:
            factor = np.ones(len(speed_m_s))
            for _ in range(12):  # power goes nearly as resistance to the 1.2, so this converges fast
                power, _ = self.propeller.drive(hull, speed_m_s, sea_water(), calm, factor * calm.resistance_n)
                factor *= (measured / power) ** 0.8
        low, high = _PLAUSIBLE_TRIAL_FACTORS
        if not low < factor.min() <= factor.max() < high:
            raise ValueError(
                f"the trial curve at {curve.draught_m:g} m implies {factor.min():.2g} to {factor.max():.2g} times "
                "the resistance of such a hull: check its units"
            )
        return factor

    def _with_machinery(self, ship: Particulars) -> Particulars:
        """Fill in what the propeller design decided."""
        design = self.propeller_design
        sources = {
            "area_ratio": "Keller's cavitation limit",
            "pitch_ratio": "best B-series efficiency at service speed",
            "mcr_kw": "service power with Visch's margins",
        }
        self.estimated |= {key: source for key, source in sources.items() if getattr(ship, key) is None}
        return replace(
            ship,
            area_ratio=design.propeller.area_ratio,
            pitch_ratio=design.propeller.pitch_ratio,
            mcr_kw=ship.mcr_kw or design.engine_power_w / 1e3,
        )

    @cached_property
    def waves(self) -> WaveResponse:
        """Its table takes nine tenths of the time to set a ship up, and checking her particulars does not need it."""
        ship = self.particulars
        ends = snnm.Seakeeping(
            entrance_m=known(ship.entrance_m),
            run_m=known(ship.run_m),
            kyy=ship.kyy,
            full_stern=self.hull.block_coefficient > 0.75,
        )
        objections = {"snnm": snnm.objections(self.hull), "stawave_2": stawave.stawave_2_objections(self.hull)}
        return WaveResponse(
            method=ship.wave_method,
            spectrum=ship.wave_spectrum,
            spreading=ship.wave_spreading,
            ends=ends,
            table=wave_table(self.hull, self.hull_at, ends, ship.wave_spectrum),
            objections=tuple(objections.get(ship.wave_method, ())),
        )

    @cached_property
    def methods(self) -> tuple[MethodChoice, ...]:
        ship = self.particulars
        calm = [
            MethodChoice(
                "calm_water", method.name, method in self.calm_water_methods, tuple(method.objections(self.hull))
            )
            for method in dict.fromkeys((*self.calm_water_methods, *selection.DEFAULT_METHODS))
        ]
        return (
            *([MethodChoice("calm_water", "trial_curves", True)] if ship.trial_curves else []),
            *calm,
            *(MethodChoice("wind", method, True) for method in self.wind_methods),
            MethodChoice("waves", ship.wave_method, True, self.waves.objections),
            MethodChoice("shallow_water", ship.shallow_water_method, True),
            MethodChoice("propeller", ship.propeller_method, True),
        )

    @property
    def hull_out_of_range(self) -> bool:
        """Whether a calm-water method in use was not made for this hull, and no trial curve makes up for it."""
        unsuited = any(choice.used and choice.objections for choice in self.methods if choice.step == "calm_water")
        return unsuited and not self.particulars.trial_curves


def _paint_friction_coefficient(ship: Particulars) -> float:
    """ΔC_F of the clean hull's roughness over that of a new one. Reynolds number cancels in the difference."""
    if ship.trial_curves:
        return 0.0  # the curves were measured with it
    roughness, length = np.array([friction.NEW_HULL_ROUGHNESS_M, ship.hull_roughness_m]), known(ship.lwl_m)
    if ship.roughness_method == "townsin":
        new, own = friction.townsin(roughness, length, reynolds=1e9)
    else:
        new, own = friction.bowden_davison(roughness, length)
    return float(own - new)
