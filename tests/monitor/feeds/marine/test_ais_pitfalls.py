"""The ways in which AIS gets misread, on made-up messages."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairhull.errors import FairhullError
from fairhull.feeds.marine.reader import MarineReader
from fairhull.messages import Cause
from tests.support.marine import (
    MMSI,
    T0,
    at,
    checked,
    damaged,
    fleet_of_mmsis,
    misshapen,
    options,
    position,
    read,
    read_paths,
    tagged,
    utc,
    values,
    voyage,
)

FIX = {"lat": 54, "lon": 4, "sog_kn": 12, "cog_deg": 90, "heading_deg": 91}
TIME = utc(2023, 11, 14, 22, 13, 20)
LOST_PARTS = "AIS fragments whose other parts never came"
ISO = "2023-11-14T22:13:20Z"
MESSAGE = {"UserID": MMSI, "MessageID": 1, "Latitude": 54, "Longitude": 4, "Sog": 12, "Cog": 90, "TrueHeading": 91}
POSITIONS = [
    {"type": "Position", "mmsi": MMSI, "msgtime": ISO, "latitude": 54, "longitude": 4, "speedOverGround": 12}
    | {"courseOverGround": 90, "trueHeading": 91},
    {"MetaData": {"MMSI": MMSI, "time_utc": "2023-11-14 22:13:20.0 +0000 UTC"}, "MessageType": "PositionReport"}
    | {"Message": {"PositionReport": MESSAGE}},
    {"class": "AIS", "type": 1, "mmsi": MMSI, "rxtime": "20231114221320", "lat": 54, "lon": 4, "speed": 12}
    | {"course": 90, "heading": 91},
    {"type": "Feature", "mmsi": MMSI, "geometry": {"type": "Point", "coordinates": [4.0, 54.0]}}
    | {"properties": {"sog": 12, "cog": 90, "heading": 91, "timestamp": 20, "timestampExternal": T0 * 1000}},
]
DRAUGHTS = [
    {"type": "Staticdata", "mmsi": float(MMSI), "msgtime": ISO, "draught": 67},
    {"mmsi": MMSI, "timestamp": T0 * 1000, "referencePointA": 140, "draught": 67},
    {"class": "AIS", "type": 5, "mmsi": MMSI, "toa": T0, "draught": 6.7},
    {"MetaData": {"MMSI": MMSI, "time_utc": ISO}, "MessageType": "ShipStaticData"}
    | {"Message": {"ShipStaticData": {"MessageID": 5, "MaximumStaticDraught": 6.7}}},
]


@pytest.mark.parametrize(
    ("sent", "missing"),
    [
        ({"speed": 102.3}, ["sog_kn"]),
        ({"course": 360}, ["cog_deg"]),
        ({"heading": 511}, ["heading_deg"]),
        ({"heading": 456}, ["heading_deg"]),
        ({"lon": 181, "lat": 91}, ["lat", "lon"]),
        ({"lon": 0, "lat": 91}, ["lat", "lon"]),
        ({"lon": 0, "lat": 0}, ["lat", "lon"]),
        ({"type": 27, "speed": 63}, ["sog_kn", "heading_deg"]),
    ],
)
def test_codes_and_impossible_values_are_missing(sent, missing):
    batch = read([at(T0, position(**sent))])
    assert values(batch) == [{name: value for name, value in FIX.items() if name not in missing}]
    assert not batch.rejects


def test_zero_speed_and_heading_are_real_whatever_the_status_says():
    moored, under_way = (read([at(T0, position(speed=0, heading=0, status=status))]) for status in (5, 0))
    assert values(moored) == values(under_way) == [FIX | {"sog_kn": 0, "heading_deg": 0}]


@pytest.mark.parametrize(("draught", "rejects"), [(0, 0), (1.1, 1), (25.5, 1)])
def test_a_draught_that_cannot_be_hers_is_left_out(draught, rejects):
    batch = read(at(T0, part) for part in voyage(draught))
    assert (batch.used, len(batch.rejects)) == (0, rejects)


@pytest.mark.parametrize(
    "senders",
    [
        (lambda part: at(T0, part), lambda part: at(T0, checked(part[:-3].replace(",A,", ",B,")))),
        (lambda part: tagged(part, s="one", c=T0), lambda part: tagged(part, s="two", c=T0)),
        (lambda part: f"{part},r1,{T0}", lambda part: f"{part},r2,{T0}"),
        (lambda part: tagged(part, g=f"{part[9]}-2-7", c=T0), lambda part: tagged(part, g=f"{part[9]}-2-8", c=T0)),
    ],
    ids=["channel", "station", "coast guard station", "group"],
)
def test_interleaved_fragments(senders):
    one, two = map(senders[0], voyage(7.5, 1)), map(senders[1], voyage(9.5, 2))
    lines = [next(one), at(T0, "$GPGSA,A,3"), next(two), next(one), next(two)]
    assert read(lines, fleet=fleet_of_mmsis(1, 2)).readings.select("ship", "draught_m").rows() == [
        ("1", 7.5),
        ("2", 9.5),
    ]


def test_a_fragment_is_not_joined_to_a_later_one_of_its_id():
    batch = read([at(T0, voyage(7.5)[0]), at(T0 + 600, voyage(9.5)[1])])
    assert (batch.used, batch.skipped) == (0, {LOST_PARTS: 2})


def test_a_part_that_could_be_either_stations_is_joined_to_neither():
    first, second = voyage(7.5)
    batch = read([tagged(first, s="one", c=T0), tagged(first, s="two", c=T0), second])
    assert (batch.used, batch.skipped) == (0, {LOST_PARTS: 3})


def test_cut_off_and_damaged_sentences_are_rejected():
    whole = position()
    cut = whole[:31] + ",0"
    batch = read([at(T0, cut), f"{ISO} {whole[:-3]}", at(T0, whole[:20] + "0" + whole[21:]), f"{ISO} {whole[:-1]}"])
    assert not batch.used
    assert [reject.position for reject in batch.rejects] == [1, 2, 3, 4]
    assert "102 bits" in batch.rejects[0].reason


@pytest.mark.parametrize(
    "lines",
    [
        [tagged(position(), c=T0)],
        [tagged(position(), c=T0 * 1000)],
        [f"{position()},r1,{T0}"],
        [f"{ISO} {position()}"],
        [f"2023-11-14T23:13:20+01:00\t{position()}"],
        [f"{T0}000;N;{position()}"],
        [f"ais1 {ISO} {position()}"],
        [checked("$PGHP,1,2023,11,14,22,13,20,0,219,,1,1,2B"), position()],
        [checked("$GPZDA,221320,14,11,2023,-02,00"), position(second=63)],
    ],
)
def test_every_style_of_time(lines):
    assert read(lines).readings["time"].to_list() == [TIME]


def test_a_gatehouse_time_is_for_the_next_message_only():
    batch = read([checked("$PGHP,1,2023,11,14,22,13,20,0,219,,1,1,2B"), position(2), position()])
    assert (batch.used, batch.skipped["sentences with no known time"]) == (0, 1)


def test_later_parts_inherit_the_time_and_station():
    first, second = voyage(7.5)
    batch = read([tagged(first, g="1-2-9", s="one", c=T0 * 1000 + 500), tagged(second, g="2-2-9")])
    assert batch.readings.select("time", "draught_m").rows() == [(TIME.replace(microsecond=500_000), 7.5)]


def test_a_damaged_tag_block_gives_no_time():
    batch = read([tagged(position(), c=T0).replace("17000", "16000")])
    assert not batch.used
    assert "tag block" in batch.rejects[0].reason


def test_other_talkers_and_foreign_lines():
    body = position()[6:-3]
    texts = ["$AIALR,000000.00,001,V,V,TX", "!AIVDM,0" + body[2:], *(a + body for a in ("!BSVDM", "!--VDM", "!AIVDO"))]
    batch = read(at(T0 + second, text) for second, text in enumerate(texts))
    assert (values(batch), batch.skipped, len(batch.rejects)) == ([FIX] * 3, {"sentences of other kinds": 1}, 1)


def test_repeats_and_disorder():
    batch = read(tagged(position(), s=station, c=T0 + second) for station, second in enumerate([10, 4, 10]))
    assert batch.readings["time"].dt.second().to_list() == [24, 30]
    assert batch.skipped == {"repeated AIS messages": 1}


@pytest.mark.parametrize("false", [[0], [3], [3, 4], [7]])
def test_a_position_that_jumps_is_dropped(false):
    batch = read(at(T0 + 60 * n, position(lat=59 if n in false else 54 + n / 300)) for n in range(8))
    assert [reject.position - 1 for reject in batch.rejects] == false
    assert (batch.used, batch.readings["lat"].max() < 55) == (8 - len(false), True)


def test_a_jump_is_dropped_live_and_a_false_first_fix_does_not_cost_the_track():
    reader, kept = MarineReader("test", options(), live=True), []
    for n, lat in enumerate([59, 54, 54, 54, 54, 59, 54, 54]):
        reader.take(n, at(T0 + 60 * n, position(lat=lat)), T0 + 60 * n)
        kept += reader.flush(T0 + 60 * n).readings["lat"].to_list()
    assert kept == [59, 54, 54, 54, 54, 54, 54]


def test_the_antimeridian_and_a_long_silence_are_no_jumps():
    track = [(0, 179.99), (60, 179.995), (120, -179.999), (180, -179.995), (86_400, -175), (86_460, -175)]
    assert read(at(T0 + second, position(lon=lon)) for second, lon in track).used == 6


@pytest.mark.parametrize("message", POSITIONS)
@pytest.mark.parametrize("save", [json.dumps, lambda m: json.dumps(m, indent=2), lambda m: json.dumps([m], indent=0)])
def test_each_providers_position(message, save, tmp_path):
    (tmp_path / "ais").write_text(save(message))
    batch = read_paths(tmp_path / "ais")
    assert (values(batch), batch.readings["time"][0]) == ([FIX], TIME)


@pytest.mark.parametrize("message", DRAUGHTS)
def test_each_providers_unit_of_draught(message):
    assert values(read([json.dumps(message)])) == [{"draught_m": 6.7}]


@pytest.mark.parametrize(
    "table",
    [
        f"# Timestamp,Type of mobile,MMSI,Latitude,Longitude,SOG\n03/04/2024 12:00:00,Class A,{MMSI},54.0,4.0,9.5",
        f"# Timestamp;Type of mobile;MMSI;Latitude;Longitude;SOG\n03/04/2024 12:00:00;Class A;{MMSI};54,0;4,0;9,5",
        f"MMSI,BaseDateTime,LAT,LON,SOG\n{MMSI},2024-04-03T12:00:00,54.0,4.0,9.5",
        f"mmsi,base_date_time,longitude,latitude,sog\n{MMSI},2024-04-03 12:00:00,4.0,54.0,9.5",
    ],
)
def test_exports_are_read_by_name_and_danish_dates_day_first(table, tmp_path):
    (tmp_path / "ais.csv").write_text(table)
    batch = read_paths(tmp_path / "ais.csv", time_zone="Asia/Tokyo")
    assert batch.readings.select("time", "lat", "lon", "sog_kn").rows() == [(utc(2024, 4, 3, 12), 54, 4, 9.5)]


def test_an_american_export_with_rewritten_dates_is_not_guessed(tmp_path):
    (tmp_path / "ais.csv").write_text(f"MMSI,BaseDateTime,LAT,LON\n{MMSI},03/04/2024 12:00,54.0,4.0")
    with pytest.raises(FairhullError, match=r"line 2.*order of day and month"):
        read_paths(tmp_path / "ais.csv")


def test_free_text_is_not_stored_in_rejects(tmp_path):
    first, second = voyage(7.5)
    named = json.dumps(DRAUGHTS[0] | {"destination": "CALL 555"})
    lines = [first[:-1], first[8:], second[:-1], "$GPHDT,1*" + first, "$GPHDT,1" + first[30:], named[:-1]]
    lines += [named.replace("67", '"CALL 555"'), named.replace(ISO, "CALL 555"), named[named.index("dest") :]]
    (tmp_path / "ais.csv").write_text(
        f"MMSI,BaseDateTime,LAT,LON,VesselName\n{MMSI},{ISO},54,4,CALL,555,0100\n{MMSI},never,54,4,CALL 555\n"
    )
    batches = [read(lines), *(read([line]) for line in lines[:-1]), read_paths(tmp_path / "ais.csv")]
    assert all(batch.rejects for batch in batches)
    stored = "".join(reject.raw + reject.reason for batch in batches for reject in batch.rejects)
    assert not any(text in stored for text in ("CALL", first[40:50], second[14:22]))


def test_limits():
    batch = read(
        [position() + " " * 5000 + "x", '{"a":' * 100 + "1" + "}" * 100, '{"a":' * 100_000, at(T0, position())]
    )
    assert [reject.cause for reject in batch.rejects] == [Cause.TOO_LARGE, Cause.MALFORMED, Cause.MALFORMED]
    assert all("nested more than 32" in reject.reason for reject in batch.rejects[1:])
    assert batch.used == 1


RAW = [tagged(position(), s="a", c=T0), f"{position()},r1,{T0}", *(at(T0, part) for part in voyage(7.5))]
RAW += [checked("$PGHP,1,2023,11,14,22,13,20,0,219,,1,1,2B")]
TEXTS = [*RAW, *map(json.dumps, POSITIONS + DRAUGHTS), f'vessels-v2/{MMSI}/location {{"time": {T0}, "sog": 1}}']


@settings(max_examples=150)
@given(st.lists(damaged(TEXTS), min_size=1, max_size=5), st.sampled_from([json.dumps(POSITIONS[0]), RAW[0], RAW[1]]))
def test_damaged_lines_spoil_no_other(lines, sound):
    later = sound.replace("2023", "2024") if "{" in sound else at(utc(2024, 11, 14, 22, 13, 20).timestamp(), position())
    batch = read([*lines, later])
    batch.readings = batch.readings.filter(time=TIME.replace(year=2024))
    assert FIX in values(batch)


@settings(max_examples=150)
@given(st.integers(1, len(RAW[0]) - 1), st.characters(min_codepoint=32, max_codepoint=126))
def test_one_wrong_character_never_gives_another_position_or_time(place, character):
    batch = read([RAW[0][:place] + character + RAW[0][place + 1 :]])
    assert (values(batch), batch.readings["time"].to_list()) in (([], []), ([FIX], [TIME]))


@settings(max_examples=150)
@given(st.sampled_from(POSITIONS + DRAUGHTS).flatmap(misshapen).filter(lambda message: isinstance(message, dict)))
def test_misshapen_json_is_accounted_for(message):
    batch = read([json.dumps(message)])
    assert batch.used or batch.rejects or batch.skipped


ROWS = [f"{MMSI},{ISO},54.0,4.0,9.5,90.0,91,AURORA,7.5"]


@settings(max_examples=40)
@given(st.lists(damaged(ROWS), min_size=1, max_size=4))
def test_damaged_rows_of_an_export_spoil_no_other(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    sound = [ROWS[0].replace("2023", "2024")] * 5
    path.write_text("\n".join(["MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,Draft", *sound, *rows]))
    assert read_paths(path).readings.filter(time=TIME.replace(year=2024))["sog_kn"].to_list() == [9.5]
