"""What ERA5, Copernicus Marine and GFS call each quantity, and what their kinds of wave period are worth."""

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
    names: tuple[str, ...]
    """Its CF standard name, and the providers' own names."""
    factor: float = 1
    offset: float = 0


def _wind(axis: str, letter: str) -> Variable:
    own = (f"{letter}10", letter, f"{letter}-component_of_wind_height_above_ground")
    return Variable(f"wind_{axis}_ms", (f"{axis}ward_wind", *own, f"{letter.upper()}GRD_10maboveground"))


def _currents(axis: str, letter: str) -> tuple[Variable, Variable]:
    standard = f"{axis}ward_sea_water_velocity"
    return (
        Variable(f"current_{axis}_ms", (f"{letter}total",)),  # with tides and Stokes drift, as a ship feels it
        Variable(f"current_{axis}_ms", (f"{letter}o", f"water_{letter}", standard, f"surface_{standard}")),
    )


# Where a file has several variables for one quantity, the earlier is taken.
VARIABLES = (
    _wind("east", "u"),
    _wind("north", "v"),
    Variable("wind_speed_ms", ("ws", "si10", "wind_speed")),
    Variable("wind_from_deg", ("wdir", "wdir10", "wind_from_direction")),
    Variable("wave_height_m", ("swh", "VHM0", "HTSGW_surface", "sea_surface_wave_significant_height")),
    Variable("wave_period_s", ("mp1", "VTM01", _PERIOD.format("first"))),
    Variable("wave_period_s", ("mwp", "VTM10", _PERIOD.format("inverse")), T1_PER_ENERGY_PERIOD),
    Variable("wave_period_s", ("mp2", "VTM02", _PERIOD.format("second")), T1_PER_ZERO_CROSSING_PERIOD),
    Variable(
        "wave_period_s",
        # GFS calls its peak period the "primary wave mean period".
        ("pp1d", "VTPK", "perpw", "PERPW_surface", "sea_surface_wave_period_at_variance_spectral_density_maximum"),
        T1_PER_PEAK_PERIOD,
    ),
    Variable("wave_from_deg", ("sea_surface_wave_to_direction",), offset=180),
    Variable("wave_from_deg", ("mwd", "VMDR", "sea_surface_wave_from_direction")),
    Variable("wave_from_deg", ("dirpw", "DIRPW_surface")),
    *_currents("east", "u"),
    *_currents("north", "v"),
    Variable(
        "water_temp_c",
        (
            *("sst", "thetao", "analysed_sst", "sea_surface_temperature"),
            *("sea_water_potential_temperature", "sea_water_temperature"),
        ),
    ),
)
