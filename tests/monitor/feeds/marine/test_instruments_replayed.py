"""Instruments and AIS through the whole pipeline."""

import numpy as np
import polars as pl
import pytest

from fairhull.fleet import Fleet, Ship
from fairhull.sinks import DirectSink
from tests.support.marine import AURORA, KNOT_MS, NOON, at, position, read, read_paths, utc, voyage

# Her MWD is the wind at the mast, so the model is told to make no correction for height.
SIKULIAQ = Ship(
    id="sikuliaq",
    type="research",
    lpp_m=72,
    beam_m=15.8,
    design_draught_m=6,
    service_speed_kn=11,
    displacement_t=4000,
    mmsi=338417000,
    anemometer_height_m=10,
)


def samples(database, batch, ship):
    DirectSink(database, Fleet.of([ship])).send(batch)
    return pl.DataFrame(database.query("SELECT * FROM ship_samples ORDER BY time"), infer_schema_length=None)


def test_the_research_ships_true_wind_agrees_with_her_own(shared, database):
    """Her MWD is not among the inputs. The validation data's README gives its mean: 4.97 kn from 55.8°."""
    names = ["speedlog", "adcp_speedlog", "gnss_cnav", "gyro_1", "wind_mast_port", "sb_echosounder_1"]
    paths = [shared / f"data/onboard/sikuliaq_{name}.nmea" for name in names]
    paths.append(shared / "data/ais/sikuliaq_leading_time.nmea")
    batch = read_paths(*paths, fleet=Fleet.of([SIKULIAQ]), toml='instruments.use.stw_kn = "sikuliaq_speedlog"')
    first = samples(database, batch, SIKULIAQ).filter(
        pl.col("time").is_between(utc(2018, 12, 6, 0, 0, 15), utc(2018, 12, 6, 0, 10))
    )
    speed_kn = first["true_wind_speed_ms"].mean() / KNOT_MS
    from_deg = np.degrees(np.angle(np.exp(1j * np.radians(first["true_wind_from_deg"].to_numpy())).mean()))
    print(f"{speed_kn:.2f} kn from {from_deg:.1f}°")
    assert (speed_kn, from_deg) == (pytest.approx(4.97, abs=0.3), pytest.approx(55.8, abs=3))
    assert (len(first), first["stw_kn"].mean()) == (40, pytest.approx(9.06, abs=0.01))
    assert first["model_power_kw"].null_count() == 0


def test_relative_wind_becomes_true(database):
    ship = AURORA.model_copy(update={"anemometer_height_m": 10})
    sentences = ["$HEHDT,090,T", "$GPVTG,090,T,,M,10,N,,K", "$WIMWV,000,R,25,N,A"]
    batch = read(at(NOON, sentence) for sentence in sentences)
    wind = samples(database, batch, ship).select("true_wind_speed_ms", "true_wind_from_deg").row(0)
    assert wind == pytest.approx((15 * KNOT_MS, 90), abs=0.01)


def test_gauges_count_before_the_ais_draught_which_is_flagged(database):
    lines = [*(at(NOON, part) for part in voyage(12.5)), at(NOON + 1, position())]
    lines += [at(NOON + 60, "$VDVBW,12,0,A"), at(NOON + 120, "$VDVBW,12,0,A"), at(NOON + 120, "$YXXDR,D,7.0,M,MID")]
    batch = read(lines, ship="aurora", toml='instruments.channels.draught_m = { from = "XDR:MID", unit = "m" }')
    stored = samples(database, batch, AURORA)
    assert stored["draught_m"].to_list() == [12.5, 12.5, 7]
    assert ["draught_from_ais" in flags for flags in stored["flags"]] == [True, True, False]
