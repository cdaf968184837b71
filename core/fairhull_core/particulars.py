"""What is known of a ship."""

from dataclasses import dataclass
from math import isfinite
from typing import Literal, TypeVar, get_args

from fairhull_core.fuel import EngineType, FuelType
from fairhull_core.hull import HydrostaticTable
from fairhull_core.resistance.method import CalmWaterMethod
from fairhull_core.resistance.trials import TrialCurve

ShipType = Literal[
    "tanker", "bulk_carrier", "container", "general_cargo", "gas_carrier", "ro_ro", "car_carrier", "passenger",
    "ferry", "offshore", "drilling", "fishing", "research", "speed_boat", "tender", "other",
]  # fmt: skip
CalmWaterMethodName = Literal[
    "holtrop", "holtrop_1982", "hollenbach", "hollenbach_minimum", "hollenbach_maximum", "guldhammer_harvald"
]
WindMethod = Literal["sta_jip", "blendermann", "fujiwara"]
WaveMethod = Literal["snnm", "stawave_1", "stawave_2"]
Spectrum = Literal["pierson_moskowitz", "jonswap"]
ShallowWaterMethod = Literal["raven", "lackenby"]
PropellerMethod = Literal["b_series", "simple"]
RoughnessMethod = Literal["townsin", "bowden_davison"]

SIZE_KEYS = ("volume_m3", "displacement_t", "block_coefficient", "deadweight_t")
_CHOICES = {
    "type": ShipType,
    "wave_method": WaveMethod,
    "wave_spectrum": Spectrum,
    "shallow_water_method": ShallowWaterMethod,
    "propeller_method": PropellerMethod,
    "roughness_method": RoughnessMethod,
    "fuel": FuelType,
    "engine": EngineType,
}
_SIGNED = ("lcb_percent_lwl", "c_stern")
_POSITIVE = (
    *("lpp_m", "beam_m", "design_draught_m", "service_speed_m_s", *SIZE_KEYS),
    *("draught_aft_m", "lwl_m", "los_m", "cm", "cwp", "wetted_surface_m2", "entrance_m", "run_m", "depth_m"),
    *("propellers", "propeller_diameter_m", "blades", "blade_roughness_m"),
    *("shaft_efficiency", "transmission_efficiency", "sfoc_g_kwh"),
)


@dataclass(frozen=True, kw_only=True)
class Particulars:
    """A ship at its design draught, and the methods chosen for it. None means "estimate it".

    The size is the first given of `volume_m3`, `displacement_t`, `block_coefficient` and `deadweight_t`.
    """

    type: ShipType
    lpp_m: float
    beam_m: float
    design_draught_m: float
    service_speed_m_s: float
    volume_m3: float | None = None
    displacement_t: float | None = None
    block_coefficient: float | None = None  # on lpp_m
    deadweight_t: float | None = None
    lightship_t: float | None = None

    # Under water
    draught_fore_m: float | None = None  # of a ship designed with trim
    draught_aft_m: float | None = None
    lwl_m: float | None = None
    los_m: float | None = None  # wetted length, bulb included
    cm: float | None = None
    cwp: float | None = None  # on lwl_m
    lcb_percent_lwl: float | None = None  # forward of the middle of the waterline
    wetted_surface_m2: float | None = None
    bulb: bool | None = None
    bulb_area_m2: float | None = None
    bulb_height_m: float | None = None
    transom_area_m2: float = 0.0
    c_stern: float = 0.0
    open_stern: bool = False
    entrance_half_angle_deg: float | None = None
    entrance_m: float | None = None
    run_m: float | None = None
    kyy: float = 0.25  # pitch radius of gyration over lpp_m
    appendage_area_m2: float = 0.0
    appendage_factor: float = 1.5
    rudders: int | None = None
    brackets: int | None = None
    bossings: int = 0
    thrusters: int = 0
    thruster_diameter_m: float = 0.0
    thruster_drag_coefficient: float = 0.0075
    hull_roughness_m: float = 150e-6  # of the clean hull, as a gauge reads it (Rt50)
    hydrostatics: HydrostaticTable | None = None
    offsets_estimated: bool = False  # that table comes from estimated lines

    # Above water
    loa_m: float | None = None
    depth_m: float | None = None
    decks: int | None = None
    teu: float | None = None
    superstructure_height_m: float | None = None
    superstructure_length_m: float | None = None
    frontal_area_m2: float | None = None
    lateral_area_m2: float | None = None
    anemometer_height_m: float | None = None  # above the design waterline

    # Propulsion
    propellers: int = 1
    propeller_diameter_m: float | None = None
    blades: int | None = None
    area_ratio: float | None = None
    pitch_ratio: float | None = None
    controllable_pitch: bool = False
    blade_roughness_m: float = 30e-6
    shaft_efficiency: float = 0.99  # from the torque meter to the propeller
    transmission_efficiency: float = 0.98  # from the engine to the torque meter
    mcr_kw: float | None = None
    engine: EngineType = "slow_speed"
    fuel: FuelType = "heavy_fuel_oil"
    sfoc_g_kwh: float | None = None  # at the best load

    # Methods
    calm_water_methods: tuple[CalmWaterMethodName | CalmWaterMethod, ...] = ()  # averaged; empty: all that apply
    trial_curves: tuple[TrialCurve, ...] = ()
    wind_methods: tuple[WindMethod, ...] = ()  # averaged; empty: STA-JIP and Blendermann, where they know the type
    wave_method: WaveMethod = "snnm"
    wave_spectrum: Spectrum = "pierson_moskowitz"
    wave_spreading: bool = True
    shallow_water_method: ShallowWaterMethod = "raven"
    propeller_method: PropellerMethod = "b_series"
    roughness_method: RoughnessMethod = "townsin"

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key in _CHOICES and value not in get_args(_CHOICES[key]):
                raise ValueError(f"{key} must be one of {', '.join(get_args(_CHOICES[key]))}, got {value!r}")
            if isinstance(value, int | float):
                if not isfinite(value):
                    raise ValueError(f"{key} must be a finite number, got {value}")
                if (value < 0 and key not in _SIGNED) or (value == 0 and key in _POSITIVE):
                    raise ValueError(f"{key} must be positive, got {value}")
        if self.hydrostatics is None and all(getattr(self, key) is None for key in SIZE_KEYS):
            raise ValueError(f"give one of {', '.join(SIZE_KEYS)}")


Value = TypeVar("Value")


def known(value: Value | None) -> Value:
    """A field of completed particulars, without the None in its type."""
    if value is None:
        raise ValueError("these particulars have not been completed")
    return value
