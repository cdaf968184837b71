"""One [[ship]] of the fleet file."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from unicodedata import category

from pydantic import Field, field_validator, model_validator

from fairhull.fleet.carbon import CarbonRules
from fairhull.fleet.charters import Charter
from fairhull.fleet.checks import ProportionError, check_proportions
from fairhull.fleet.policy import AlertLimits, Auxiliaries, Costs, Price, VoyageRules, in_order
from fairhull.fleet.sections import (
    KEY_OF_METHOD,
    HydrostaticRows,
    LapKellerTable,
    OwnMethodName,
    ResistanceModel,
    Section,
    Tank,
    Trial,
)
from fairhull_core import KNOT_M_S, CalmWaterMethod, Particulars
from fairhull_core.decisions.cii import CiiType
from fairhull_core.fuel import EngineType, FuelType
from fairhull_core.particulars import (
    CalmWaterMethodName,
    PropellerMethod,
    RoughnessMethod,
    ShallowWaterMethod,
    ShipType,
    Spectrum,
    WaveMethod,
    WindMethod,
)


def _optional(title: str, low: float, high: float, description: str) -> Any:
    return Field(None, ge=low, le=high, title=title, description=description)


class Ship(Section):
    """A ship at its design draught. What is left out is estimated; `fairhull power` shows how."""

    id: str = Field(
        min_length=1, max_length=64, title="Id", description="The name that readings and commands use for the ship"
    )
    name: str | None = Field(None, max_length=200, title="Name", description="The name shown on pages and in reports")
    mmsi: int | None = _optional(
        "MMSI", 1, 999_999_999, "Maritime Mobile Service Identity. AIS messages are matched by it"
    )
    imo: int | None = _optional("IMO number", 1_000_000, 9_999_999, "IMO number")
    former_names: tuple[Annotated[str, Field(min_length=1, max_length=200)], ...] = Field(
        (), max_length=50, title="Former names", description="Earlier names, which older files may use"
    )
    owner: str | None = Field(
        None, max_length=200, title="Owner", description="The ship's owner, for reports and filters"
    )
    sister_of: str | None = Field(
        None,
        title="Sister of",
        description="A ship whose particulars and sea trial curves are used where this ship has none",
    )
    next_dry_dock: date | None = Field(None, title="Next dry dock", description="Date of the next planned dry dock")
    left_fleet: date | None = Field(
        None, title="Left the fleet", description="Date when the ship was sold or redelivered. Its history is kept"
    )
    type: ShipType = Field(title="Ship type", description="It selects estimates and wind coefficients")
    lpp_m: float = Field(
        ge=10, le=500, title="Length between perpendiculars", description="Length between perpendiculars"
    )
    beam_m: float = Field(ge=2, le=90, title="Beam", description="Moulded breadth")
    design_draught_m: float = Field(
        ge=0.5, le=35, title="Design draught", description="Mean design draught. The other particulars refer to it"
    )
    service_speed_kn: float = Field(
        ge=2, le=60, title="Service speed", description="Speed at which excess power is stated"
    )
    volume_m3: float | None = _optional("Displaced volume", 10, 800_000, "Moulded volume under water")
    displacement_t: float | None = _optional("Displacement", 10, 820_000, "In sea water, at the design draught")
    block_coefficient: float | None = _optional("Block coefficient", 0.25, 0.95, "Block coefficient, based on lpp_m")
    deadweight_t: float | None = _optional(
        "Deadweight", 1, 700_000, "It gives the size less accurately than displacement_t, unless lightship_t is given"
    )
    lightship_t: float | None = _optional(
        "Lightship weight", 1, 200_000, "Lightship weight, which is added to deadweight_t"
    )
    gross_tonnage: float | None = _optional(
        "Gross tonnage", 1, 500_000, "Gross tonnage, for the carbon intensity indicator (CII)"
    )
    cii_type: CiiType | None = Field(
        None,
        title="CII ship type",
        description="Ship type for the CII. Default: from type. A gas_carrier, passenger or ferry needs it",
    )

    draught_fore_m: float | None = _optional(
        "Draught forward", 0.2, 35, "Design draught forward, for a ship designed with trim"
    )
    draught_aft_m: float | None = _optional("Draught aft", 0.2, 35, "Design draught aft")
    lwl_m: float | None = _optional("Waterline length", 10, 520, "Waterline length")
    los_m: float | None = _optional("Wetted length", 10, 540, "Wetted length, including the bulb")
    cm: float | None = _optional("Midship section coefficient", 0.4, 1, "Midship section coefficient")
    cwp: float | None = _optional("Waterplane coefficient", 0.5, 1, "Waterplane coefficient, based on lwl_m")
    lcb_percent_lwl: float | None = _optional(
        "Centre of buoyancy", -8, 6, "Centre of buoyancy forward of mid-waterline, % of lwl_m"
    )
    wetted_surface_m2: float | None = _optional("Wetted surface", 20, 60_000, "Wetted surface of the bare hull")
    bulb: bool | None = Field(
        None, title="Bulbous bow", description="Whether the bow has a bulb. Merchant types are assumed to have one"
    )
    bulb_area_m2: float | None = _optional(
        "Bulb area", 0, 300, "Cross-section of the bulb at the stem, or 0 for no bulb"
    )
    bulb_height_m: float | None = _optional("Bulb height", 0, 25, "Height of that section's centre above the keel")
    transom_area_m2: float | None = _optional("Transom area", 0, 300, "Immersed transom area at rest. Default: 0")
    c_stern: float | None = _optional(
        "Stern shape", -25, 10, "Holtrop's stern shape: -25 pram with gondola, -10 V, 0 normal (default), 10 U"
    )
    open_stern: bool | None = Field(
        None, title="Open stern", description="A single screw on an open shaft. Default: false"
    )
    entrance_half_angle_deg: float | None = _optional(
        "Half angle of entrance", 1, 85, "Half angle of the waterline at the bow"
    )
    entrance_m: float | None = _optional(
        "Length of entrance", 1, 300, "Waterline length from the bow to 99 % of the beam"
    )
    run_m: float | None = _optional("Length of run", 1, 300, "Waterline length from the stern to 99 % of the beam")
    kyy: float | None = _optional(
        "Pitch gyradius", 0.15, 0.35, "Pitch radius of gyration divided by lpp_m. Default: 0.25"
    )
    appendage_area_m2: float | None = _optional(
        "Appendage area", 0, 5000, "Wetted area of rudders, bilge keels and shafts. Default: 0"
    )
    appendage_factor: float | None = _optional(
        "Appendage factor", 1, 5, "Form factor 1 + k2 of the appendages, weighted by area. Default: 1.5"
    )
    rudders: int | None = _optional("Rudders", 0, 4, "Number of rudders. Default: one per propeller")
    brackets: int | None = _optional(
        "Shaft brackets", 0, 4, "Number of shaft brackets. Default: one per shaft with twin screws"
    )
    bossings: int | None = _optional("Shaft bossings", 0, 4, "Number of shaft bossings. Default: 0")
    thrusters: int | None = _optional(
        "Tunnel thrusters", 0, 8, "Number of tunnel thrusters. Default: 0, or 1 if a diameter is given"
    )
    thruster_diameter_m: float | None = _optional(
        "Thruster diameter", 0, 6, "Diameter of a thruster tunnel. Without it, tunnels add no drag"
    )
    thruster_drag_coefficient: float | None = _optional(
        "Thruster drag coefficient", 0.001, 0.03, "Holtrop's C_BTO, 0.003 to 0.012. Default: 0.0075"
    )
    hull_roughness_um: float | None = _optional(
        "Hull roughness", 30, 2000, "Roughness of the clean hull, as measured with a gauge. Default: 150"
    )
    hydrostatics: HydrostaticRows | None = Field(
        None,
        title="Hydrostatic table",
        description="The ship's hydrostatic table, or the name of its file. It replaces the estimated table",
    )
    offsets: str | None = Field(
        None,
        title="Table of offsets",
        description="A file of offsets, from which the hydrostatic table is calculated. Give this or hydrostatics",
    )
    offsets_estimated: bool | None = Field(
        None,
        title="Estimated offsets",
        description="True if the offsets are not the real lines. Default: true for offsets from `fairhull lines`",
    )

    loa_m: float | None = _optional("Length overall", 10, 540, "Length overall")
    depth_m: float | None = _optional("Depth", 1, 60, "Moulded depth of the hull")
    decks: int | None = _optional("Decks", 1, 25, "Decks of the superstructure")
    teu: float | None = _optional(
        "Container capacity", 10, 40_000, "Container capacity, which gives the height of the deck containers"
    )
    superstructure_height_m: float | None = _optional(
        "Superstructure height", 1, 70, "Height of the deckhouse or containers above the deck"
    )
    superstructure_length_m: float | None = _optional(
        "Superstructure length", 1, 500, "Length of the deckhouse or containers"
    )
    frontal_area_m2: float | None = _optional("Frontal area", 0, 6000, "Area above water seen from ahead")
    lateral_area_m2: float | None = _optional("Side area", 10, 30_000, "Area above water seen from the side")
    anemometer_height_m: float | None = _optional(
        "Anemometer height", 2, 100, "Height of the anemometer above the design waterline"
    )

    propellers: int | None = _optional("Propellers", 1, 4, "Number of propellers. Default: 1")
    propeller_diameter_m: float | None = _optional("Propeller diameter", 0.3, 13, "Propeller diameter")
    blades: int | None = _optional("Blades", 2, 7, "Blades of each propeller. Default: 4")
    area_ratio: float | None = _optional("Blade area ratio", 0.3, 1.05, "Expanded blade area ratio")
    pitch_ratio: float | None = _optional("Pitch ratio", 0.5, 1.4, "Pitch divided by diameter")
    controllable_pitch: bool | None = Field(
        None,
        title="Controllable pitch",
        description="With it, Fairhull calculates no expected rpm or torque. Default: false",
    )
    blade_roughness_um: float | None = _optional(
        "Blade roughness", 1, 1000, "Roughness of the clean blades. Default: 30"
    )
    shaft_efficiency: float | None = _optional(
        "Shaft efficiency", 0.8, 1, "Efficiency from the power meter to the propeller. Default: 0.99"
    )
    transmission_efficiency: float | None = _optional(
        "Transmission efficiency", 0.7, 1, "Efficiency from the engine to the power meter. Default: 0.98"
    )
    mcr_kw: float | None = _optional(
        "Engine power", 20, 200_000, "Maximum continuous rating (MCR) of the main engines together"
    )
    engine: EngineType | None = Field(None, title="Main engine", description="Kind of main engine. Default: slow_speed")
    fuel: FuelType | None = Field(None, title="Main fuel", description="Main fuel. Default: heavy_fuel_oil")
    sfoc_g_kwh: float | None = _optional(
        "Specific fuel consumption", 100, 500, "Specific fuel consumption at the best load"
    )

    calm_water_methods: tuple[Literal[CalmWaterMethodName, OwnMethodName], ...] = Field(
        (),
        title="Calm-water methods",
        description="Methods to average. Default: holtrop, hollenbach and guldhammer_harvald, where each applies",
    )
    lap_keller_table: LapKellerTable | None = Field(
        None,
        title="Lap-Keller table",
        description="A file with the ship's ζr curves. It makes lap_keller the default method",
    )
    resistance_model: ResistanceModel | None = Field(
        None,
        title="Learned resistance model",
        description="A file from `fairhull train`. It makes learned the default method",
    )
    trial_curves: tuple[Trial, ...] = Field(
        (),
        title="Sea trial curves",
        description="The ship's own speed-power curves. They take priority over the methods",
    )
    wind_methods: tuple[WindMethod, ...] = Field(
        (), title="Wind methods", description="Methods to average. Default: sta_jip and blendermann"
    )
    wave_method: WaveMethod | None = Field(
        None, title="Wave method", description="Added resistance in waves. Default: snnm"
    )
    wave_spectrum: Spectrum | None = Field(
        None, title="Wave spectrum", description="Wave spectrum. Default: pierson_moskowitz"
    )
    wave_spreading: bool | None = Field(
        None, title="Wave spreading", description="Whether waves are short-crested. Default: true"
    )
    shallow_water_method: ShallowWaterMethod | None = Field(
        None, title="Shallow-water method", description="Shallow-water correction. Default: raven"
    )
    propeller_method: PropellerMethod | None = Field(
        None, title="Propeller method", description="Propeller efficiency. Default: b_series"
    )
    roughness_method: RoughnessMethod | None = Field(
        None, title="Roughness method", description="Formula for the effect of hull_roughness_um. Default: townsin"
    )

    roll_factor: float | None = _optional("Roll factor", 0.4, 1.3, "Weiss's f: roll period = f × beam / √GM")
    roll_factor_draught_m: float | None = _optional(
        "Draught of the roll factor", 0.5, 35, "Draught at which roll_factor was measured. Default: the design draught"
    )
    slack_tanks: tuple[Tank, ...] = Field(
        (), max_length=200, title="Slack tanks", description="Partly filled tanks, for GM from rolling"
    )
    alerts: AlertLimits = Field(
        AlertLimits(),
        title="Alert limits",
        description="Alert limits for this ship. They override the fleet's [alerts]",
    )
    costs: Costs = Field(Costs(), title="Costs", description="Prices for this ship. They override the fleet's [costs]")
    voyages: VoyageRules = Field(
        VoyageRules(),
        title="Voyage rules",
        description="Rules for this ship's passages. They override the fleet's [voyages]",
    )
    auxiliaries: Auxiliaries = Field(
        Auxiliaries(),
        title="Auxiliary fuel",
        description="Auxiliary fuel of this ship. It overrides the fleet's [auxiliaries]",
    )
    carbon: CarbonRules = Field(
        CarbonRules(),
        title="Carbon rules",
        description="Facts for the EU's carbon schemes. They override the fleet's [carbon]",
    )
    prices: tuple[Price, ...] = Field(
        (),
        max_length=20_000,
        title="Prices",
        description="Dated prices for this ship. They override the fleet's [[prices]]",
    )
    charters: tuple[Charter, ...] = Field(
        (), max_length=1000, title="Charters", description="Time charters, with their warranties"
    )

    @property
    def shortest_stop_hours(self) -> float:
        """A ferry turns round in less time than another ship waits for a pilot."""
        return self.voyages.shortest_stop_hours or (0.25 if self.type == "ferry" else 2.0)

    def dated_costs(self) -> tuple[tuple[date, Costs], ...]:
        """The complete costs from each date on, in order. The first date is `date.min`."""
        return self._dated_costs

    @cached_property
    def _dated_costs(self) -> tuple[tuple[date, Costs], ...]:
        """The underscore keeps it out of `dict(ship)`."""
        periods = [(date.min, self.costs)]
        for price in self.prices:
            periods.append((price.from_, periods[-1][1].model_copy(update=price.given)))
        return tuple(periods)

    def costs_on(self, day: date) -> Costs:
        return self._dated_costs[bisect_right(self._dated_costs, day, key=lambda period: period[0]) - 1][1]

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        vars(copy).pop("_dated_costs", None)  # its prices may be others
        return copy

    def description(self) -> dict[str, Any]:
        """As the database holds it."""
        return self.model_dump(mode="json", by_alias=True)

    def particulars(self) -> Particulars:
        """What the calculation core needs, in its units."""
        given = {key: value for key, value in self if value is not None and key in Particulars.__dataclass_fields__}
        for name in ("hull_roughness", "blade_roughness"):
            if (micrometres := getattr(self, f"{name}_um")) is not None:
                given[f"{name}_m"] = micrometres / 1e6
        if self.thruster_diameter_m:
            given.setdefault("thrusters", 1)
        given["hydrostatics"] = self.hydrostatics and self.hydrostatics.table()
        given["calm_water_methods"] = self._calm_water_methods()
        given["trial_curves"] = tuple(trial.curve() for trial in self.trial_curves)
        return Particulars(service_speed_m_s=self.service_speed_kn * KNOT_M_S, **given)

    def _calm_water_methods(self) -> tuple[str | CalmWaterMethod, ...]:
        own = {name: data.method() for name, key in KEY_OF_METHOD.items() if (data := getattr(self, key))}
        for name in self.calm_water_methods:
            if name in KEY_OF_METHOD and name not in own:
                raise ProportionError("calm_water_methods", f"the method {name} needs the key {KEY_OF_METHOD[name]}")
        return tuple(own.get(name, name) for name in self.calm_water_methods or own)

    @field_validator("id")
    @classmethod
    def _is_printable(cls, text: str) -> str:
        if not (text.isprintable() and text == text.strip()):
            raise ValueError("must be printable text with no space at either end")
        return text

    @field_validator("name", "owner")
    @classmethod
    def _is_one_line(cls, text: str | None) -> str | None:
        """Names are pasted from anywhere, with odd spaces and joiners. A blank one is no name."""
        name = " ".join((text or "").split())
        if any(category(character) in ("Cc", "Cs") for character in name):
            raise ValueError("must not contain control characters")
        return name or None

    @field_validator("prices")
    @classmethod
    def _by_date(cls, prices: tuple[Price, ...]) -> tuple[Price, ...]:
        return in_order(prices)

    @field_validator("charters")
    @classmethod
    def _one_at_a_time(cls, charters: tuple[Charter, ...]) -> tuple[Charter, ...]:
        ordered = tuple(sorted(charters, key=lambda charter: charter.from_))
        for earlier, later in pairwise(ordered):
            if (earlier.until or date.max) > later.from_ or earlier.from_ == later.from_:
                raise ValueError(f"the charter from {earlier.from_} has not ended when that from {later.from_} begins")
        return ordered

    @field_validator("imo", mode="before")
    @classmethod
    def _without_prefix(cls, number: object) -> object:
        return number.upper().removeprefix("IMO").strip() if isinstance(number, str) else number

    @field_validator("calm_water_methods", "wind_methods", "former_names", mode="before")
    @classmethod
    def _one_or_many(cls, methods: object) -> object:
        return (methods,) if isinstance(methods, str) else methods

    @model_validator(mode="after")
    def _is_a_ship(self) -> Self:
        if self.offsets and not self.hydrostatics:
            raise ProportionError("offsets", "offsets can only be given in a fleet file")
        if self.offsets_estimated and not self.hydrostatics:
            raise ProportionError("offsets_estimated", "offsets_estimated needs the key offsets")
        check_proportions(self.particulars())
        return self
