"""How the variables of providers' grids are known, and what is said of those that are missing."""

import numpy as np
import polars as pl
import pytest
import xarray as xr

from fairhull.batch import Batch
from fairhull.feeds.replay import Replay
from fairhull.feeds.weather.grids import open_grids
from tests.support.marine import CASES, case_options, utc, values

WIND_SEA_PERIOD = "sea_surface_wind_wave_mean_period_from_variance_spectral_density_{}_frequency_moment"


def replayed(case, *grids):
    replay = Replay([CASES / case / name for name in ("log.csv", *grids)], case_options(case))
    batch = Batch.merge(each for batches in replay.rounds({}, in_step=False) for each in replay.weather_for(batches))
    return batch.readings.filter(stream="weather"), batch.warnings


@pytest.mark.parametrize("order", [1, -1])
def test_a_current_called_u_and_v_is_no_wind(order):
    weather, warnings = replayed("current-read-as-wind", *["currents.nc", "wind.nc"][::order])
    found = weather.select("wind_speed_ms", "wind_from_deg", "current_speed_kn", pl.col("current_to_deg").round())
    assert (found.rows(), warnings) == ([pytest.approx((14, 90, 0.97, 37), abs=0.005)] * 2, [])


def test_wavewatch_s_mean_period():
    weather, warnings = replayed("ww3-period-dropped", "ww3.nc")
    assert (weather["wave_period_s"].to_list(), warnings) == ([13, 13], [])


def test_a_gap_in_the_wind_is_warned_of_though_the_temperature_has_none():
    weather, (warning,) = replayed("wind-gap-no-warning", "daily.nc")
    assert (weather["wind_speed_ms"].count(), weather["water_temp_c"].count()) == (1, 3)
    assert "give no wind for some positions. The first is for ship tern at 40.00, -30.20 on 2024-05-06 06:00" in warning


def test_hycom():
    grids = open_grids([CASES / "hycom-called-damaged/ocean.nc"])
    assert grids.description.startswith("current from 2024-05-06 00:00 to 2024-05-06 03:00 UTC")
    found = grids.at(pl.DataFrame({"time": [utc(2024, 5, 6, 1)], "lat": [40.0], "lon": [-30.2]}))
    assert found.select("current_speed_kn", "current_to_deg").row(0) == pytest.approx((0.97, 90), abs=0.005)


def test_a_noon_report_gets_the_weather_of_its_whole_passage(tmp_path):
    """The waves are 0.1 m higher each hour, and 10 m higher for each degree east of 179 E."""
    hours, lons = np.arange(0, 73, 6), np.array([179.0, 181.0])
    heights = hours[:, None, None] / 10 + np.zeros((2, 1)) + (lons - 179) * 10
    axes = {"time": np.datetime64("2024-05-06T00", "s") + hours * 3600, "lat": [-1.0, 1.0], "lon": lons}
    xr.Dataset({"swh": (("time", "lat", "lon"), heights)}, axes).to_netcdf(tmp_path / "grid.nc")
    reports = pl.DataFrame(
        {"ship": "a", "time": [utc(2024, 5, day) for day in (6, 7, 9)], "lat": 0.0, "lon": [179.4, -179.4, -179.4]}
    ).with_columns(period_h=24.0)
    whole = open_grids([tmp_path / "grid.nc"]).along(reports).readings.sort("time")
    expected = [hour / 10 + 4 + hour / 2 for hour in range(25)] + [7.2 + 16]  # none in the day that no report covers
    assert whole["wave_height_m"].to_list() == pytest.approx(expected, abs=0.001)
    grids = open_grids([tmp_path / "grid.nc"])
    assert Batch.merge(map(grids.along, reports.iter_slices(1))).readings.sort("time").equals(whole)


def variable(value, standard_name=None, **attrs):
    return (
        ("time", "lat", "lon"),
        np.full((1, 2, 2), float(value)),
        attrs | ({"standard_name": standard_name} if standard_name else {}),
    )


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"t02": variable(10, WIND_SEA_PERIOD.format("second"))}, {"wave_period_s": 10.87}),
        ({"t0m1": variable(10, WIND_SEA_PERIOD.format("inverse"))}, {"wave_period_s": 9.01}),
        ({"VTM01_WW": variable(4, WIND_SEA_PERIOD.format("first"))}, {}),
        ({"fp": variable(0.1, units="s-1")}, {"wave_period_s": 7.72}),
        ({"fp": variable(0, units="s-1")}, {}),
        ({"tp": variable(10, "sea_surface_wave_peak_period")}, {"wave_period_s": 7.72}),
        ({"tp": variable(0.001, units="m")}, {}),  # ERA5's rain
        (
            {"mwp": variable(10, "sea_surface_wave_period_at_variance_spectral_density_maximum")},
            {"wave_period_s": 7.72},
        ),
        ({"swh": variable(1, "sea_surface_swell_wave_significant_height"), "hs": variable(3)}, {"wave_height_m": 3}),
        ({"mwd": variable(10, "sea_surface_wave_to_direction")}, {"wave_from_deg": 190}),
        ({"ws": variable(5), "wdir": variable(10, "wind_to_direction")}, {"wind_speed_ms": 5, "wind_from_deg": 190}),
        ({"u": variable(1, "eastward_sea_ice_velocity"), "v": variable(1, "northward_sea_ice_velocity")}, {}),
        ({name: variable(1, long_name="Ocean Surface Currents") for name in "uv"}, {}),
        ({"u": variable(0, "x_wind"), "v": variable(-5, "y_wind")}, {"wind_speed_ms": 5, "wind_from_deg": 0}),
        (
            {"u100": variable(9, "eastward_wind"), "u10": variable(5, "eastward_wind"), "v10": variable(0)},
            {"wind_speed_ms": 5, "wind_from_deg": 270},
        ),
        (
            {"cspd": variable(0.5, "sea_water_speed"), "cdir": variable(45, "direction_of_sea_water_velocity")},
            {"current_speed_kn": 0.97, "current_to_deg": 45},
        ),
        ({"water_temp_bottom": variable(2, "sea_water_temperature_at_bottom", units="degC")}, {}),
    ],
)
def test_what_a_variable_is_taken_for(tmp_path, variables, expected):
    axes = {"time": np.array(["2024-05-06"], "datetime64[s]"), "lat": [0.0, 1.0], "lon": [0.0, 1.0]}
    sst = variable(15, "sea_surface_foundation_temperature", units="degC")
    xr.Dataset(variables | {"analysed_sst": sst}, axes).to_netcdf(tmp_path / "grid.nc")
    track = pl.DataFrame({"ship": "a", "time": [utc(2024, 5, 6)], "lat": 0.5, "lon": 0.5})
    (found,) = values(open_grids([tmp_path / "grid.nc"]).along(track))
    assert found == pytest.approx(expected | {"lat": 0.5, "lon": 0.5, "water_temp_c": 15}, abs=0.006)
