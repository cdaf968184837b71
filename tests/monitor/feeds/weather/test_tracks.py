"""From files to samples, through the commands."""

import numpy as np
import pytest
import xarray as xr
from polars.testing import assert_frame_equal

from tests.support.paths import EXAMPLES
from tests.support.product import exported, fairhull, read_csv

FLEET = ("--fleet", EXAMPLES / "inputs/fleet.toml")


def ais_export(path, start, lat, lon):
    """Half an hour of a ship that heads north-west at 12 knots, as MarineCadastre would export her."""
    rows = (
        f"257000001,{start}:{minute:02}:00,{lat + minute * 0.00236:.5f},{lon - minute * 0.004:.5f},12.0,315.0,315,10.5"
        for minute in range(0, 30, 2)
    )
    path.write_text("\n".join(["MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,Draft", *rows]))
    return path


def test_a_ship_known_only_by_ais_gets_power_fuel_and_co2_in_her_weather(samples, timescale, tmp_path):
    track = ais_export(tmp_path / "ais.csv", "2023-07-20T10", 54.909, 13.494)
    fairhull("replay", track, "--weather", samples / "cmems_gfs_merged_baltic.nc", *FLEET, "--database", timescale)
    found = read_csv(fairhull("export", "samples", "--database", timescale).stdout)
    first = found.row(0, named=True)
    assert len(found) == 15
    assert (first["wave_height_m"], first["wave_from_deg"]) == pytest.approx((0.724, 278), rel=2e-3)
    assert found["measured_power_kw"].null_count() == 15
    assert found["expected_power_kw"].is_between(3000, 7000).fill_null(False).all()  # a Supramax at 12 knots
    assert found["wind_power_kw"].min() > 0
    assert found["wave_power_kw"].min() > 0
    grams_per_kwh = found["expected_fuel_t_per_day"] / found["expected_power_kw"] * 1e6 / 24
    assert grams_per_kwh.is_between(160, 230).fill_null(False).all()
    assert (found["expected_co2_t_per_day"] / found["expected_fuel_t_per_day"]).to_list() == [
        pytest.approx(3.15, abs=0.06)
    ] * 15


def test_weather_added_later_gives_the_samples_of_one_replay(samples, database, timescale, tmp_path):
    track, grid = ais_export(tmp_path / "ais.csv", "2017-10-28T12", 54, 4), samples / "era5_old_waves_northsea.nc"
    common = (*FLEET, "--database", timescale)
    fairhull("replay", track, *common)
    assert exported(database, "samples")["wave_height_m"].count() == 0
    assert "weather for 3 of 3 positions" in fairhull("weather", grid, *common).stderr
    later = exported(database, "samples")
    assert later["wave_height_m"][0] == pytest.approx(3.169, abs=1e-3)

    fairhull("replay", grid, track, *common)
    assert_frame_equal(exported(database, "samples"), later)
    assert database.query("SELECT count(*) FROM readings WHERE stream = 'weather'") == [{"count": 3}]
    elsewhere = fairhull("weather", samples / "era5_new_wind_bengal.nc", *common, check=False)
    assert "no stored position is covered by the files, which contain wind from 2025-05" in elsewhere.stderr


def test_pitfall_40_wind_from_dead_ahead_abeam_or_astern_gives_a_finite_power(database, timescale, tmp_path):
    speed_ms = 14 * 1852 / 3600  # from astern, this leaves no apparent wind at all
    rows = (f"2024-03-14T10:0{number}Z,14,14,90,90,{speed_ms},{90 * number}" for number in range(4))
    (tmp_path / "log.csv").write_text(
        "\n".join(["time,stw_kn,sog_kn,cog_deg,heading_deg,wind_speed_ms,wind_from_deg", *rows])
    )
    fairhull("replay", tmp_path / "log.csv", *FLEET, "--database", timescale)
    port, ahead, starboard, astern = power_kw = exported(database, "samples")["model_power_kw"].to_numpy()
    assert np.isfinite(power_kw).all()
    assert ahead > port == pytest.approx(starboard)
    assert port > astern


def test_stored_noon_reports_get_the_mean_weather_of_their_day(database, timescale, tmp_path):
    """Waves that rise evenly from 0 to 3 m have a root mean square of √3 m."""
    hours = np.arange(0, 25, 6)
    axes = {"time": np.datetime64("2024-05-06T12", "s") + hours * 3600, "lat": [39.0, 41.0], "lon": [-31.0, -20.0]}
    heights = hours[:, None, None] / 8 + np.zeros((2, 2))
    xr.Dataset({"swh": (("time", "lat", "lon"), heights)}, axes).to_netcdf(tmp_path / "waves.nc")
    (tmp_path / "noon.csv").write_text(
        "time,period_h,lat,lon,sog_kn\n2024-05-06T12:00Z,24,40,-30,12\n2024-05-07T12:00Z,24,40,-23.7,12\n"
    )
    fairhull("replay", tmp_path / "noon.csv", *FLEET, "--database", timescale)
    assert "2 of 2 positions" in fairhull("weather", tmp_path / "waves.nc", *FLEET, "--database", timescale).stderr
    assert exported(database, "samples")["wave_height_m"][-1] == pytest.approx(3**0.5, abs=0.01)
