"""Real receptions against the answers in the validation data's README, and against other decoders."""

import json
import re
from datetime import timedelta

import polars as pl
import pytest
from pyais import FileReaderStream

from fairhull.feeds.marine.ais import OTHER_SHIPS
from tests.support.marine import T0, at, fleet_of_mmsis, read, read_paths, utc, values


@pytest.fixture(scope="module")
def ais(shared):
    return shared / "data" / "ais"


def of_ship(path, mmsi, draught_m=6.0):
    return read_paths(path, fleet=fleet_of_mmsis(mmsi, draught_m=draught_m)).readings


def senders(path, *types):
    with FileReaderStream(str(path)) as messages:
        return {message.decode().mmsi for message in messages if message.ais_id in types}


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize(
    ("name", "messages"),
    [
        ("sikuliaq_leading_time.nmea", 4560),
        ("dma_gatehouse_pghp.nmea", 4046),
        ("uscg_trailing_time.nmea", 852),
        ("kystverket_tagblock.nmea", 214),
        ("orbcomm_tagblock.nmea", 4),
        ("gfw_tagblock_ms.nmea", 3),
        ("dma_ferry.csv", 735),
        ("marinecadastre_old_header.csv", 1000),
        ("marinecadastre_2025_header.csv", 14),
        ("barentswatch_stream.jsonl", 2124),
        ("aisstream.jsonl", 5),
        ("digitraffic_geojson.jsonl", 5),
        ("digitraffic_mqtt.txt", 2),
        ("aiscatcher_from_kystverket.jsonl", 214),
    ],
)
def test_every_message_of_other_ships_is_counted(ais, name, messages):
    batch = read_paths(ais / name)
    assert (batch.skipped[OTHER_SHIPS], batch.used, batch.rejects) == (messages, 0, [])
    assert "matched by mmsi" in batch.warnings[-1]


def test_leading_times(ais):
    batch = read_paths(ais / "sikuliaq_leading_time.nmea", fleet=fleet_of_mmsis(338417000, 338616000, draught_m=6))
    own = batch.readings.filter(ship="338417000")
    assert (own["lat"].count(), own["sog_kn"].min(), own["sog_kn"].max()) == (1175, 8.2, 9.1)
    assert own["draught_m"].drop_nulls().unique().to_list() == [6.2]
    assert own["time"][0] == utc(2018, 12, 6, 0, 0, 0, 47400)
    assert batch.readings.filter(ship="338616000")["lat"].count() == 78
    assert batch.skipped["sentences of other kinds"] == 385


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("dma_gatehouse_pghp.nmea", utc(2010, 6, 11, 11, 46, 10), utc(2010, 6, 11, 11, 46, 39)),
        ("uscg_trailing_time.nmea", utc(2006, 7, 15, 0, 1, 32), utc(2006, 7, 15, 0, 2, 20)),
        ("kystverket_tagblock.nmea", utc(2026, 8, 20, 14, 9, 40), utc(2026, 8, 20, 14, 9, 47)),
    ],
)
def test_times_outside_the_sentence(ais, name, first, last):
    batch = read_paths(ais / name, fleet=fleet_of_mmsis(*senders(ais / name, 1, 2, 3, 18)))
    times = batch.readings["time"]
    assert times.is_sorted()
    assert first <= times.min() <= first + timedelta(seconds=2)
    assert last - timedelta(seconds=2) <= times.max() <= last
    assert batch.skipped["sentences with no known time"] == name.startswith("kystverket")  # its line 232 has no tags


def test_the_coast_guards_ships(ais):
    path = ais / "uscg_trailing_time.nmea"
    mmsis = senders(path, 1, 2, 3)
    assert len(mmsis) == 648
    with FileReaderStream(str(path)) as messages:
        located = {str(m.decode().mmsi) for m in messages if m.ais_id in (1, 2, 3) and m.decode().lon != 181}
    assert set(read_paths(path, fleet=fleet_of_mmsis(*mmsis)).readings.drop_nulls("lat")["ship"]) == located


def test_not_available_codes_in_a_national_stream(ais, monkeypatch):
    """Counted before repeats and empty reports are left out, as the README counts them."""
    from fairhull.intake import ais as screening

    path, seen, without_codes = ais / "dma_gatehouse_pghp.nmea", [], screening.without_codes
    lines = path.read_text().splitlines()
    monkeypatch.setattr(screening, "without_codes", lambda rows: seen.append(without_codes(rows)) or seen[-1])
    fleet = fleet_of_mmsis(*senders(path, 1, 2, 3, 5))
    read([line for line in lines if re.match(r"\$|!.....,1,1,\d?,\w?,[123]", line)], fleet=fleet)
    read([line for line in lines if re.match(r"\$|!.....,2,", line)], fleet=fleet)
    positions, voyages = seen
    assert positions.null_count().select("sog_kn", "lon").row(0) == (28, 23)
    assert positions["heading_deg"].null_count() == 447
    assert (len(voyages), voyages["draught_m"].null_count()) == (419, 55)


def test_raw_and_ais_catcher_agree(ais):
    fleet = fleet_of_mmsis(*(message["mmsi"] for message in json_lines(ais / "aiscatcher_from_kystverket.jsonl")))
    raw = read_paths(ais / "kystverket_tagblock.nmea", fleet=fleet)
    decoded = read_paths(ais / "aiscatcher_from_kystverket.jsonl", fleet=fleet)
    decoded.readings = decoded.readings.filter(pl.col("ship").is_in(raw.readings["ship"].to_list()))  # line 232 again
    assert raw.used == 165
    assert raw.readings.select("ship", "time").equals(decoded.readings.select("ship", "time"))
    assert values(raw) == [pytest.approx(reading, abs=1e-4) for reading in values(decoded)]
    assert raw.readings.select("ship", "lat", "lon").row(0) == pytest.approx(("258857000", 60.38884, 5.299213))


def test_satellite_groups(ais):
    batch = read_paths(ais / "orbcomm_tagblock.nmea", fleet=fleet_of_mmsis(224651000, 219005012))
    expected = [m for m in json_lines(ais / "orbcomm_tagblock.expected.jsonl") if m["type"] == 1]
    expected.sort(key=lambda message: message["timestamp"])
    assert [f"{time:%FT%T.%fZ}" for time in batch.readings["time"]] == [m["timestamp"] for m in expected]
    assert [list(reading.values()) for reading in values(batch)] == [
        pytest.approx([m["lat"], m["lon"], m["speed"], m["course"], m["heading"]], abs=1e-4) for m in expected
    ]
    assert batch.skipped == {"AIS messages with no position, speed or draught": 1}


def test_milliseconds_and_a_stray_quote(ais):
    path = ais / "gfw_tagblock_ms.nmea"
    [reading] = of_ship(path, 985200250).select("time", "lat", "lon").rows()
    assert reading == (utc(2020, 9, 4, 17, 12, 6, 500_000), 39.463455, -77.797948)


def test_gpsd_reference(ais):
    expected = [m for m in json_lines(ais / "gpsd_sample.expected.jsonl") if m["type"] in (1, 2, 3, 18, 19, 27)]
    lines = [at(T0, line) for line in (ais / "gpsd_sample.nmea").read_text().splitlines() if line]
    readings = read(lines, fleet=fleet_of_mmsis(351759000, *(m["mmsi"] for m in expected))).readings
    assert len([m for m in expected if m["type"] in (1, 2, 3, 18)]) == 9
    for message in expected:
        fixes = readings.filter(ship=str(message["mmsi"])).select("lat", "lon", "sog_kn").rows()
        assert pytest.approx((message["lat"], message["lon"], message["speed"]), abs=1e-4) in fixes
    assert readings.filter(ship="371798000").select("sog_kn", "cog_deg", "heading_deg").row(0) == (12.3, 224, 215)
    assert readings.filter(ship="351759000")["draught_m"].to_list() == [12.2]


def test_messages_with_no_time_are_not_given_one(ais):
    batch = read_paths(ais / "gpsd_sample.nmea", fleet=fleet_of_mmsis(371798000))
    assert not batch.used
    assert "have no time" in batch.warnings[0]


def test_danish_ferry(ais):
    batch = read_paths(ais / "dma_ferry.csv", fleet=fleet_of_mmsis(219000734, draught_m=3))
    ferry = batch.readings
    assert (len(ferry), batch.skipped) == (734, {"repeated AIS messages": 1})
    assert (ferry["time"][0], ferry["time"][-1]) == (utc(2022, 10, 15, 11, 16, 1), utc(2022, 10, 15, 13, 2, 58))
    assert (ferry["sog_kn"].max(), set(ferry["draught_m"])) == (11.6, {2.9})
    assert len(ferry.filter(sog_kn=0)) == 83 - 1  # the exact copy is one of them
    assert len(ferry) - ferry["time"].n_unique() == 4


def test_marinecadastre_old_header(ais):
    path = ais / "marinecadastre_old_header.csv"
    table = pl.read_csv(path)
    fleet = fleet_of_mmsis()
    for mmsi, draught_m in table.select("MMSI", "Draft").rows():
        fleet.ships.update(fleet_of_mmsis(mmsi, draught_m=draught_m or 5).ships)
    readings = read_paths(path, fleet=fleet).readings
    assert (readings["ship"].n_unique(), set(readings["time"].dt.date())) == (1000, {utc(2023, 1, 11).date()})
    assert readings.null_count().select("heading_deg", "cog_deg", "sog_kn", "draught_m").row(0) == (426, 90, 4, 609)
    assert readings.filter(ship="367752440").select("lat", "lon").row(0) == (43.07917, -70.75733)


def test_marinecadastre_new_header(ais):
    path = ais / "marinecadastre_2025_header.csv"
    assert of_ship(path, 256039000, 13).select("lat", "sog_kn", "draught_m").rows() == [(48.34059, 9.7, 12.2)]
    assert of_ship(path, 255915644)["sog_kn"].to_list() == [None]
    tug = read_paths(path, fleet=fleet_of_mmsis(367321050, draught_m=3))
    assert tug.readings.select("lat", "draught_m").rows() == [(38.83366, None)]
    assert "15.5 m" in tug.rejects[0].reason


def test_barentswatch(ais):
    path = ais / "barentswatch_stream.jsonl"
    assert set(of_ship(path, 258092000)["draught_m"].drop_nulls()) == {6.7}
    positions = [m for m in json_lines(path) if m["type"] == "Position"]
    batch = read(map(json.dumps, positions), fleet=fleet_of_mmsis(*(m["mmsi"] for m in positions)))
    left_out = sum(batch.skipped.values())
    assert batch.used + left_out == 1748
    assert batch.readings["heading_deg"].null_count() + left_out == 433


def test_aisstream(ais):
    path = ais / "aisstream.jsonl"
    readings = read_paths(path, fleet=fleet_of_mmsis(244700923, 244100743, 316038773, 338545764)).readings
    assert (readings["lat"].count(), readings["heading_deg"].count()) == (3, 0)
    assert readings["time"][0] == utc(2026, 8, 30, 11, 59, 57, 548559)
    assert of_ship(path, 319187400).select("lat", "draught_m").rows() == [(None, 3.5)]


def test_digitraffic(ais):
    ferry = of_ship(ais / "digitraffic_geojson.jsonl", 276672000)
    assert ferry.select("time", "lat", "lon").row(0) == (utc(2021, 11, 2, 16, 4, 0, 639000), 60.057167, 24.896333)
    assert (set(ferry["sog_kn"]), set(ferry["heading_deg"])) == ({21.5, 21.6}, {0})
    assert ferry["cog_deg"].to_list() == [359, 359, 358, 0, 359]
    path = ais / "digitraffic_mqtt.txt"
    assert of_ship(path, 230708000).select("time", "sog_kn").rows() == [(utc(2026, 9, 5, 18), 0.1)]
    assert of_ship(path, 230018240, 1.2)["draught_m"].to_list() == [1.0]
