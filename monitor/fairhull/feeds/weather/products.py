"""What the providers of grids call each quantity, and what their kinds of wave period are worth."""

import re
from typing import NamedTuple

from fairhull_core.added_resistance.spectra import MEAN_OVER_PEAK_PERIOD

# Fairhull's wave period is T1 = 2π m0/m1. These ratios follow from the moments of the Pierson-Moskowitz spectrum.
T1_PER_PEAK_PERIOD = MEAN_OVER_PEAK_PERIOD["pierson_moskowitz"]
T1_PER_ENERGY_PERIOD = T1_PER_PEAK_PERIOD / 0.857
T1_PER_ZERO_CROSSING_PERIOD = T1_PER_PEAK_PERIOD / 0.710

_PERIOD = "sea_surface_wave_mean_period_from_variance_spectral_density_{}_frequency_moment"


class Variable(NamedTuple):
    quantity: str
    """Ends in its unit, as a field's name does."""
    short_names: tuple[str, ...]
    standard_names: tuple[str, ...] = ()
    factor: float = 1
    offset: float = 0
    is_frequency: bool = False

    @property
    def subject(self) -> str:
        return self.quantity.partition("_")[0]

    @property
    def meaning(self) -> "Variable":
        return self._replace(short_names=(), standard_names=())


def _wind(axis: str, letter: str) -> Variable:
    own = (f"{letter}10", letter, f"{letter}-component_of_wind_height_above_ground")
    return Variable(f"wind_{axis}_ms", (*own, f"{letter.upper()}GRD_10maboveground"), (f"{axis}ward_wind",))


def _currents(axis: str, letter: str) -> tuple[Variable, Variable]:
    standard = f"{axis}ward_sea_water_velocity"
    own = (f"{letter}o", f"water_{letter}", f"ss{letter}", f"{letter}cur")
    return (
        Variable(f"current_{axis}_ms", (f"{letter}total",)),  # with tides and Stokes drift, as a ship feels it
        Variable(f"current_{axis}_ms", own, (standard, f"surface_{standard}")),
    )


# Where a file has several variables for one quantity, the earlier is taken.
VARIABLES = (
    _wind("east", "u"),
    _wind("north", "v"),
    Variable("wind_speed_ms", ("ws", "si10", "wind_speed"), ("wind_speed",)),
    Variable("wind_from_deg", ("wdir", "wdir10", "wind_from_direction"), ("wind_from_direction",)),
    Variable("wind_from_deg", (), ("wind_to_direction",), offset=180),
    Variable(
        "wave_height_m",
        ("swh", "VHM0", "HTSGW_surface", "hs"),
        ("sea_surface_wave_significant_height", "significant_height_of_wind_and_swell_waves"),
    ),
    Variable("wave_period_s", ("mp1", "VTM01", "t01"), (_PERIOD.format("first"),)),
    Variable("wave_period_s", ("mwp", "VTM10", "t0m1"), (_PERIOD.format("inverse"),), T1_PER_ENERGY_PERIOD),
    Variable(
        "wave_period_s",
        ("mp2", "VTM02", "t02"),
        (_PERIOD.format("second"), "sea_surface_wave_zero_upcrossing_period"),
        T1_PER_ZERO_CROSSING_PERIOD,
    ),
    Variable(
        "wave_period_s",
        ("pp1d", "VTPK", "perpw", "PERPW_surface"),  # GFS calls its peak period the "primary wave mean period"
        ("sea_surface_wave_period_at_variance_spectral_density_maximum", "sea_surface_wave_peak_period"),
        T1_PER_PEAK_PERIOD,
    ),
    Variable("wave_period_s", ("fp",), ("sea_surface_wave_peak_frequency",), T1_PER_PEAK_PERIOD, is_frequency=True),
    Variable("wave_from_deg", (), ("sea_surface_wave_to_direction",), offset=180),
    Variable("wave_from_deg", ("mwd", "VMDR"), ("sea_surface_wave_from_direction",)),
    Variable(
        "wave_from_deg",
        ("dirpw", "DIRPW_surface"),
        ("sea_surface_wave_from_direction_at_variance_spectral_density_maximum", "sea_surface_wave_peak_direction"),
    ),
    *_currents("east", "u"),
    *_currents("north", "v"),
    Variable("current_speed_ms", (), ("sea_water_speed",)),
    Variable("current_to_deg", (), ("sea_water_velocity_to_direction", "direction_of_sea_water_velocity")),
    Variable(
        "water_temp_c",
        ("sst", "thetao", "analysed_sst", "water_temp"),
        ("sea_surface_temperature", "sea_water_potential_temperature", "sea_water_temperature"),
    ),
)
_BY_STANDARD_NAME = {name: variable for variable in VARIABLES for name in variable.standard_names}
# WAVEWATCH III gives these periods of the whole sea the standard names of the wind sea alone (w3ounfmetamd.F90).
_MISLABELLED = ("t01", "t02", "t0m1")
# A standard name that is not listed above must at least be about the same thing as the short name.
_IS_ABOUT = {
    "wind": re.compile(r"(?!.*(?:wave|gust|stress)).*wind"),
    "wave": re.compile(r"(?!.*(?:surface_(?:\w+_)?(?:swell|wind)_wave|of_(?:swell|wind)_waves)).*wave"),
    "current": re.compile(r".*(?:water\w*_velocity|current)"),
    "water": re.compile(r".*(?:(?:sea|water).*temp|sst)"),
}
_OF_THE_SEA = re.compile(r"(?!.*wind).*(?:current|ocean|water)")


def holds(variable: Variable, name: str, standard_name: str, long_name: str) -> bool:
    """Whether a file's variable is this one. Its CF standard name outranks its short name."""
    standard_name = standard_name.strip().lower()
    if name in _MISLABELLED:
        standard_name = standard_name.replace("wind_wave", "wave")
    if told := _BY_STANDARD_NAME.get(standard_name):
        return told is variable or (name in variable.short_names and told.meaning == variable.meaning)
    if name not in (*variable.short_names, *variable.standard_names):
        return False
    if standard_name not in ("", "unknown", name.lower()):
        return bool(_IS_ABOUT[variable.subject].match(standard_name))
    return not (name in ("u", "v") and _OF_THE_SEA.match(long_name.lower()))
