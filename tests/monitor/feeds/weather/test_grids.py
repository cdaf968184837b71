"""Real files against their checked answers, and made-up ones for the layouts that those lack."""

import itertools
import math
import sys
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.weather.grids import is_grid, open_grids

KNOT_MS = 1852 / 3600
NOON = "2024-03-14T12:00"


def weather(paths, time, lat, lon):
    point = pl.DataFrame({"time": [datetime.fromisoformat(time + "Z")], "lat": [float(lat)], "lon": [float(lon)]})
    row = open_grids(paths if isinstance(paths, list) else [paths]).at(point).row(0, named=True)
    return {name: value for name, value in row.items() if value is not None}


def grid(path, lats=(0, 0.25), lons=(0, 0.25), times=(NOON,), attrs=None, **fields):
    shape = (len(times), len(lats), len(lons))
    variables = {
        name: (("time", "latitude", "longitude"), np.broadcast_to(values, shape).astype(float), attrs or {})
        for name, values in fields.items()
    }
    axes = {"time": np.array(times, "datetime64[s]"), "latitude": list(lats), "longitude": list(lons)}
    xr.Dataset(variables, axes).to_netcdf(path)
    return path


def test_era5_waves_packed_with_latitude_descending(samples):
    found = weather(samples / "era5_old_waves_northsea.nc", "2017-10-28T12:00", 54, 4)
    assert found == approx({"wave_height_m": 3.169, "wave_from_deg": 300.1, "wave_period_s": 0.9 * 6.88}, rel=1e-3)


def test_pitfall_38_era5_wind_packed_and_in_kelvin(samples):
    found = weather(samples / "era5_old_wind_natlantic.nc", "2020-02-01T00:00", 50, -20)
    expected = {"wind_speed_ms": math.hypot(9.818, 0.630), "wind_from_deg": 273.7, "water_temp_c": 284.53 - 273.15}
    assert found == approx(expected, rel=5e-4)


def test_era5_in_the_new_layout(samples):
    found = weather(samples / "era5_new_wind_bengal.nc", "2025-05-23T00:00", 18, 88)
    towards = math.radians(found["wind_from_deg"] + 180)
    components = (found["wind_speed_ms"] * math.sin(towards), found["wind_speed_ms"] * math.cos(towards))
    assert components == approx((3.604, 2.598), abs=1e-3)


def test_pitfall_37_a_zip_named_nc(samples, tmp_path):
    path = samples / "era5_new_zip_named_nc.nc"
    with zipfile.ZipFile(path) as archive:
        member = archive.extract(next(name for name in archive.namelist() if "instant" in name), tmp_path)
    with xr.open_dataset(member) as plain:
        assert plain["sst"].shape == (600, 5, 5)
        kelvin = plain["sst"].sel(valid_time="2000-01-01T12:00", latitude=-40, longitude=-74).item()
    assert is_grid(path)
    assert weather(path, "2000-01-01T12:00", -40, -74) == approx({"water_temp_c": kelvin - 273.15}, abs=1e-3)


def test_copernicus_waves_agree_with_era5_once_both_periods_are_t1(samples):
    found = weather(samples / "cmems_waves_northsea.nc", "2017-10-28T12:00", 54, 4)
    assert (found["wave_height_m"], found["wave_from_deg"]) == approx((3.10, 305.03), abs=0.005)
    assert found["wave_period_s"] == approx(0.9 * 6.88, rel=0.03)  # its peak period is 7.91 s


def test_copernicus_currents_come_from_the_top_layer_and_do_not_bridge_a_year(samples):
    found = weather(samples / "cmems_currents_glorys.nc", "2012-01-01T12:00", 60.375, -7.958)
    assert found["current_speed_kn"] * KNOT_MS == approx(math.hypot(0.137, 0.049), abs=1e-3)
    assert found["current_to_deg"] == approx(70, abs=0.5)
    assert weather(samples / "cmems_currents_glorys.nc", "2012-06-01T12:00", 60.375, -7.958) == {}


def test_a_merged_file_with_wind_at_seven_heights(samples):
    path = samples / "cmems_gfs_merged_baltic.nc"
    found = weather(path, "2023-07-20T10:00", 54.909, 13.494)
    assert (found["wave_height_m"], found["wave_from_deg"]) == approx((0.724, 278.0), rel=1e-3)
    assert found["current_speed_kn"] * KNOT_MS * math.sin(math.radians(found["current_to_deg"])) == approx(
        0.058, abs=1e-3
    )
    with xr.open_dataset(path) as plain:
        cell = plain.sel(time="2023-07-20T10:00", height_above_ground=10).sel(
            latitude=54.909, longitude=13.494, method="nearest"
        )
        speed = math.hypot(*(cell[f"{axis}-component_of_wind_height_above_ground"].item() for axis in "uv"))
    assert found["wind_speed_ms"] == approx(speed, abs=0.01)


def test_pitfalls_35_and_39_grib_with_eastern_longitudes_is_valid_after_its_step(samples, tmp_path):
    path = tmp_path / "gfs"
    path.symlink_to(samples / "gfswave_atlantic.grib2")
    grids = open_grids([path])
    times = [datetime(2023, 8, 23, hour, tzinfo=UTC) for hour in (19, 18, 20, 19, 19)]
    found = grids.at(pl.DataFrame({"time": times, "lat": 35.0, "lon": [-74.0, -74, -74, -65, -20]}))
    first = found.select("wave_height_m", "wave_from_deg", "wind_speed_ms", "wind_from_deg").row(0)
    assert first == approx((2.25, 35.3, 10.0, 46.85), rel=1e-3)
    assert found[1:].count().sum_horizontal().item() == 0  # the run's hour, too late, masked, off the grid
    assert list(tmp_path.iterdir()) == [path]


def test_pitfall_36_only_near_wet_corners_count_at_a_coast(samples, tmp_path):
    assert weather(samples / "era5_old_waves_northsea.nc", "2017-10-28T12:00", 52.1, 4.1)["wave_height_m"] == approx(
        1.696, abs=0.2
    )
    assert weather(samples / "era5_old_waves_northsea.nc", "2017-10-28T12:00", 51.1, 6.1) == {}
    corners = [[1.7, 2.5], [np.nan, 9999]]
    assert weather(grid(tmp_path / "near.nc", swh=corners), NOON, 0.2, 0.125) == {"wave_height_m": 2.1}
    assert weather(grid(tmp_path / "far.nc", lats=(0, 1), swh=corners), NOON, 0.9, 0.125) == {}


def test_pitfall_33_wind_and_waves_come_from_and_currents_set_to(tmp_path):
    found = weather(grid(tmp_path / "a.nc", u10=-5, v10=0, uo=-0.5, vo=0, mwd=270), NOON, 0.1, 0.1)
    assert (found["wind_from_deg"], found["current_to_deg"], found["wave_from_deg"]) == (90, 270, 270)
    assert found["current_speed_kn"] == approx(0.972, abs=1e-3)
    going = grid(tmp_path / "b.nc", mwd=270, attrs={"standard_name": "sea_surface_wave_to_direction"})
    assert weather(going, NOON, 0.1, 0.1) == {"wave_from_deg": 90}


def test_pitfall_20_directions_are_interpolated_round_north(tmp_path):
    assert weather(grid(tmp_path / "a.nc", mwd=[359, 3]), NOON, 0.1, 0.125) == {"wave_from_deg": 1}


@pytest.mark.parametrize(
    ("name", "t1_s"), [("mp1", 10), ("mwp", 9.01), ("VTM10", 9.01), ("VTM02", 10.87), ("perpw", 7.72)]
)
def test_each_kind_of_period_becomes_t1(tmp_path, name, t1_s):
    assert weather(grid(tmp_path / "a.nc", **{name: 10}), NOON, 0, 0) == approx({"wave_period_s": t1_s}, abs=0.005)


@pytest.mark.parametrize(
    "lons", [range(-180, 180), range(360), range(-180, 181), [178, 179, -180, -179], range(178, 183)]
)
def test_pitfall_32_across_the_antimeridian(tmp_path, lons):
    path = grid(tmp_path / "a.nc", lons=lons, swh=[{179: 1, 180: 2, 181: 4}.get(lon % 360, 9) for lon in lons])
    assert [weather(path, NOON, 0, lon)["wave_height_m"] for lon in (179.5, 180, -180, -179.5)] == [1.5, 2, 2, 3]
    assert weather(path, NOON, 0, -0.5) == ({"wave_height_m": 9} if len(lons) > 300 else {})


def test_pitfall_37_expver_as_a_dimension_is_merged(tmp_path):
    times = (NOON, "2024-03-14T13:00")
    final = xr.load_dataset(grid(tmp_path / "1.nc", times=times, swh=[[[1]], [[np.nan]]]))
    early = xr.load_dataset(grid(tmp_path / "5.nc", times=times, swh=[[[np.nan]], [[2]]]))
    xr.concat([final, early], xr.Variable("expver", [1, 5])).to_netcdf(tmp_path / "both.nc")
    assert weather(tmp_path / "both.nc", "2024-03-14T12:15", 0.1, 0.1) == {"wave_height_m": 1.25}


def test_pitfall_39_files_are_joined_in_time_but_not_across_gaps(tmp_path):
    days = {"2024-03-14T23:00": 1, "2024-03-15T00:00": 2, "2024-03-22T00:00": 9}
    paths = [grid(tmp_path / f"{height}.nc", times=[time], swh=height) for time, height in days.items()]
    paths.append(grid(tmp_path / "wind.nc", lats=(1, -1), lons=(-1, 1), times=list(days), u10=3, v10=4))
    found = weather(paths, "2024-03-14T23:30", 0.1, 0.1)
    assert (found["wave_height_m"], found["wind_speed_ms"]) == (1.5, 5)
    assert weather(paths, "2024-03-15T00:05", 0.1, 0.1)["wave_height_m"] == 2
    assert [
        weather(paths, time, 0.1, 0.1) for time in ("2024-03-14T22:00", "2024-03-18T00:00", "2024-03-22T01:00")
    ] == [{}] * 3


def test_the_newer_run_of_a_forecast_counts(tmp_path):
    runs, steps = np.array(["2024-03-14T00", "2024-03-14T06"], "datetime64[s]"), np.array([6, 12], "timedelta64[h]")
    axes = {
        "time": runs,
        "valid_time": (("time", "step"), runs[:, None] + steps),
        "latitude": [0, 1],
        "longitude": [0, 1],
    }
    heights = np.array([[1.0, 2], [3, 4]])[..., None, None] * np.ones((2, 2))
    xr.Dataset({"swh": (("time", "step", "latitude", "longitude"), heights)}, axes).to_netcdf(tmp_path / "a.nc")
    assert [weather(tmp_path / "a.nc", f"2024-03-14T{hour}:00", 0, 0)["wave_height_m"] for hour in ("06", 12, 18)] == [
        1,
        3,
        4,
    ]


def test_of_a_gfs_files_many_winds_the_one_at_10_m_is_taken(tmp_path):
    eccodes = pytest.importorskip("eccodes")
    levels = [
        ("isobaricInhPa", 850, 30),
        ("heightAboveGround", 80, 20),
        ("maxWind", 0, 50),
        ("heightAboveGround", 10, 3),
    ]
    for step in (0, 3):
        with (tmp_path / f"f{step}").open("wb") as file:
            for (kind, level, speed), parameter in itertools.product(levels, (2, 3)):  # eastward and northward
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
                keys = {"dataDate": 20240314, "dataTime": 1200, "step": step, "typeOfLevel": kind, "level": level}
                for key, value in (keys | {"parameterCategory": 2, "parameterNumber": parameter}).items():
                    eccodes.codes_set(message, key, value)
                values = np.full(eccodes.codes_get_size(message, "values"), (speed + step) * (parameter == 2), float)
                eccodes.codes_set_values(message, values)
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    (tmp_path / "joined").write_bytes((tmp_path / "f0").read_bytes() + (tmp_path / "f3").read_bytes())
    for paths in ([tmp_path / "f3", tmp_path / "f0"], tmp_path / "joined"):
        assert weather(paths, "2024-03-14T13:00", 50, 10) == {"wind_speed_ms": 4, "wind_from_deg": 270}


def test_interpolation_agrees_with_xarray_however_the_file_is_read(tmp_path, monkeypatch):
    random = np.random.default_rng(1)
    hours = np.datetime64(NOON) + np.arange(0, 30, 3).astype("timedelta64[h]")
    path = grid(
        tmp_path / "a.nc", np.arange(5, -5, -0.5), np.arange(-8, 8, 0.5), hours, swh=random.uniform(0, 9, (10, 20, 32))
    )
    points = {
        "time": hours[0] + random.integers(0, 27 * 3600, 300).astype("timedelta64[s]").astype("timedelta64[us]"),
        "lat": random.uniform(-4.5, 5, 300),
        "lon": random.uniform(-8, 7.5, 300),
    }
    where = dict(zip(("time", "latitude", "longitude"), (("point", values) for values in points.values()), strict=True))
    expected = xr.load_dataset(path)["swh"].interp({name: xr.Variable(*values) for name, values in where.items()})
    monkeypatch.setattr("fairhull.feeds.weather.interpolation._CELLS_PER_READ", 300)
    assert open_grids([path]).at(pl.DataFrame(points))["wave_height_m"].to_list() == approx(
        expected.to_numpy(), abs=1e-4
    )


def test_a_track_gets_the_same_weather_in_batches_of_any_size(tmp_path):
    path = grid(tmp_path / "a.nc", times=(NOON, "2024-03-14T13:00"), swh=[[[1]], [[7]]])
    times = [datetime(2024, 3, 14, 12, tzinfo=UTC) + timedelta(minutes=minutes) for minutes in range(1, 90, 3)]
    track = pl.DataFrame(
        [(ship, time, 0.1, 0.1) for time in times for ship in "ab"], ["ship", "time", "lat", "lon"], orient="row"
    )
    whole = open_grids([path]).along(track.reverse())
    heights = whole.readings.filter(ship="a")["wave_height_m"].to_list()
    assert heights == [1.1, 2.0, 3.2, 4.1, 5.0, 6.2, 7.0]  # at minutes 1, 10, 22, 31, 40, 52 and 61
    assert "no wave period or wave direction for some positions" in whole.warnings[0]
    assert (
        "no wave height for some positions. The first is for ship a at 0.10, 0.10 on 2024-03-14 13:10"
        in whole.warnings[1]
    )
    for size in (1, 7):
        grids = open_grids([path])
        pieces = Batch.merge(grids.along(piece) for piece in [*track.iter_slices(size), track, track.clear()])
        assert pieces.readings.unique().sort("ship", "time").equals(whole.readings)
        assert pieces.warnings == whole.warnings


def test_unusable_files_are_refused_with_the_cause(samples, tmp_path):
    (tmp_path / "cut.nc").write_bytes((samples / "era5_new_wind_bengal.nc").read_bytes()[:100_000])
    classic = xr.load_dataset(samples / "era5_old_waves_northsea.nc")
    (tmp_path / "cut3.nc").write_bytes(classic.to_netcdf(format="NETCDF3_64BIT", engine="scipy")[:-20])
    (tmp_path / "cut.grib").write_bytes((samples / "gfswave_atlantic.grib2").read_bytes()[:100_000])
    (tmp_path / "text").write_text("GRIB files follow")
    ensemble = xr.load_dataset(grid(tmp_path / "one.nc", swh=1)).expand_dims(number=3)
    ensemble.to_netcdf(tmp_path / "ensemble.nc")
    ensemble.rename(number="pressure_level", swh="u").to_netcdf(tmp_path / "aloft.nc")
    grid(tmp_path / "unit.nc", swh=1, attrs={"units": "fathoms"})
    grid(tmp_path / "point.nc", lats=[1], swh=1)
    causes = {
        "cut.nc": "cut short",
        "cut3.nc": "cut short",
        "cut.grib": "cut short",
        "text": "neither NetCDF nor GRIB",
        "ensemble.nc": "3 values along 'number'",
        "aloft.nc": "has no known variable for wind at 10 m",
        "unit.nc": "the unit 'fathoms'",
        "point.nc": "Only regular grids",
        "absent.nc": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(FairhullError, match=cause):
            open_grids([tmp_path / name])


def test_without_the_extra_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    path = grid(tmp_path / "a.nc", swh=1)
    monkeypatch.setitem(sys.modules, "xarray", None)
    monkeypatch.delitem(sys.modules, "fairhull.feeds.weather.layers", raising=False)
    with pytest.raises(FairhullError, match=r"pip install 'fairhull\[weather\]'"):
        open_grids([path])
