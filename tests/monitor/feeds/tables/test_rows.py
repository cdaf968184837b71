"""Every row is used, rejected or skipped, once, and a bad one says where and why."""

import json
from datetime import UTC, datetime

import pytest

from fairhull.errors import FairhullError
from tests.support.tables import fleet_of

T = "2024-03-14T10:00:00Z"


def test_bad_rows_keep_their_line_and_text(read):
    lines = [
        "Log of March",
        "time,ship,stw_kn,shaft_power_kw,remark",
        f"{T},aurora,13,5000,",
        "",
        f'{T},aurora,13,5001,"two',
        'lines"',
        f'{T},aurora,13,5002,"never closed',
        f"{T},aurora,13,5003,",
        f'{T},aurora,13,5004,"closed"',
        f"{T},aurora,13,50",
        f"{T},aurora,13,5,5005,x",
        "yesterday,aurora,13,5006,",
        f"{T},aurora,fast,9e9,",
        f"{T},aurora,1O,5007,",
        "time,ship,stw_kn,shaft_power_kw,remark",
        "# the logger was restarted",
        f"{T},borealis,13,5008,",
        "2199-01-01T00:00Z,aurora,13,5009,",
    ]
    batch = read("\n".join(lines))
    assert batch.readings["shaft_power_kw"].to_list() == [5000, 5001, 5003, 5004, 5007]
    assert [(reject.position, reject.cause, reject.partial) for reject in batch.rejects] == [
        (7, "malformed", False),
        (10, "malformed", False),
        (11, "malformed", False),
        (12, "bad_time", False),
        (13, "empty", False),
        (14, "bad_value", True),
        (17, "unknown_ship", False),
        (18, "future_time", False),
    ]
    assert all(reject.raw == lines[reject.position - 1] for reject in batch.rejects[:6])
    assert batch.rejects[1].reason == "it has 4 cells, but the header has 5"
    assert batch.rejects[4].reason.startswith("stw_kn is 'fast', which is not a number; shaft_power_kw is 9000000000.0")
    assert batch.skipped == {"comment or repeated header": 2}


@pytest.mark.parametrize("chunk_lines", [1, 2, 3, 70])
def test_the_size_of_chunks_changes_nothing(read, monkeypatch, chunk_lines):
    rows = [f'{T},{speed},"a\nb"' if speed % 3 else f"never,{speed}," for speed in range(1, 40)]
    log = "A title\n\ntime,stw_kn,remark\n" + "\n".join(rows)
    whole = read(log)
    monkeypatch.setattr("fairhull.tabular.source.LINES_PER_CHUNK", chunk_lines)
    pieces = read(log)
    assert (whole.used, len(whole.rejects)) == (26, 13)
    assert pieces.readings.equals(whole.readings)
    assert pieces.rejects == whole.rejects


def test_codes_for_not_available_are_plain_missing(read):
    header = "time,stw_kn,sog_kn,heading_deg,lat,lon,draught_m,shaft_power_kw,shaft_rpm"
    batch = read(f"{header}\n{T},0,102.3,511,91,181,0,-999,NaN\n{T},ERR,0,0,,,,8888,-", 'missing = [8888, "err"]')
    assert batch.readings.select(header.split(",")[1:]).rows() == [(0, *[None] * 7), (None, 0, 0, *[None] * 5)]
    assert not batch.rejects


def test_a_cell_in_another_unit_is_left_out(read):
    batch = read(f"time,stw_kn,draught_m\n{T},13 kts,35 ft")
    assert batch.readings.select("stw_kn", "draught_m").rows() == [(13, None)]
    assert batch.rejects[0].reason == "draught_m is '35 ft', which is not a number"


def test_unknown_columns_draw_one_warning_with_the_nearest_name(read):
    (warning,) = read(f"time,stw_kn,shaft_power,cook\n{T},13,5000,Ann").warnings
    assert warning.endswith("'shaft_power' (did you mean shaft_power_kw?), 'cook'")


def test_ship_supplies_an_id_or_selects_one(read):
    fleet = fleet_of("aurora", "borealis")
    assert read(f"time,stw_kn\n{T},13", fleet=fleet, ship="borealis").readings["ship"].to_list() == ["borealis"]
    with pytest.raises(FairhullError, match="Name the ship with --ship"):
        read(f"time,stw_kn\n{T},13", fleet=fleet)
    with pytest.raises(FairhullError, match="Did you mean 'aurora'"):
        read(f"time,stw_kn\n{T},13", fleet=fleet, ship="aurore")
    both = read(f"time,ship,stw_kn\n{T},aurora,13\n{T},borealis,14", fleet=fleet, ship="borealis")
    assert (both.readings["stw_kn"].to_list(), both.skipped) == ([14], {"other ship": 1})
    assert (
        "no rows of ship 'borealis'"
        in read(f"time,ship,stw_kn\n{T},aurora,13", fleet=fleet, ship="borealis").warnings[0]
    )


def test_a_ship_is_known_by_name_or_number_and_through_a_formula_guard(read):
    fleet = fleet_of("=a1", name="Aurora Star", mmsi=257000001)
    log = "time,ship,stw_kn\n" + "\n".join(f"{T},{ship},13" for ship in ("'=a1", "AURORA STAR", "257000001"))
    assert read(log, fleet=fleet).readings["ship"].to_list() == ["=a1"] * 3


@pytest.mark.parametrize(
    ("fields", "stream"),
    [("lat,lon,wave_height_m", "weather"), ("lat,lon,stw_kn", "onboard"), ("stw_kn,wind_speed_ms,lat", "onboard")],
)
def test_only_weather_columns_make_weather(read, fields, stream):
    assert read(f"time,{fields}\n{T},1,2,3").readings["stream"].to_list() == [stream]


def test_another_providers_ais_skips_other_ships(read):
    columns = 'stream = "ais"\nship_column = "Id"\nfields.sog_kn = "V"'
    batch = read(f"time,Id,V\n{T},257000001,12\n{T},219000734,9", columns, fleet=fleet_of("aurora", mmsi=257000001))
    assert (batch.readings.select("stream", "sog_kn").rows(), batch.skipped) == ([("ais", 12)], {"other ship": 1})


def test_events(read):
    rows = [
        "2024-02-20,aurora,Dry dock,logged",
        "2024-03-01,aurora,hull_clean,logged",
        "2024-03-02,aurora,hull_cleaning,detected",
    ]
    batch = read("\n".join(["time,ship,kind,source", *rows]), 'time.columns = "Stamp"\nfields.stw_kn = "Log"')
    assert [(event.time, event.kind) for event in batch.events] == [(datetime(2024, 2, 20, tzinfo=UTC), "dry_dock")]
    assert "did you mean hull_cleaning" in batch.rejects[0].reason
    assert batch.skipped == {"detected event": 1}


def test_json_lines_mix_readings_events_arrays_and_damage(read, monkeypatch):
    monkeypatch.setattr("fairhull.tabular.json_rows.LINES_PER_CHUNK", 1)
    lines = [
        json.dumps({"time": T, "stw_kn": 13}),
        json.dumps([{"time": T, "shaft_rpm": 80.5}, 7]),
        json.dumps({"time": T, "kind": "hull_cleaning", "withdrawn": True}),
        f'{{"time": "{T}", "stw_kn": 13, "stw_kn": 14}}',
        json.dumps({"time": T, "stw_kn": True, "shaft_rpm": 81}),
        "[" * 40 + "]" * 40,
        "[" * 100_000,
        '{"time": "\\ud800", "stw_kn": 1}',
    ]
    batch = read("\n".join(lines))
    assert batch.readings.select("stw_kn", "shaft_rpm").rows() == [(13, None), (None, 80.5), (None, 81)]
    assert [event.withdrawn for event in batch.events] == [True]
    assert [(reject.position, reject.reason) for reject in batch.rejects] == [
        (2, "it is not a JSON object"),
        (4, "it gives 'stw_kn' twice"),
        (5, "stw_kn is 'true', which is not a number"),
        (6, "it is nested more than 32 levels deep"),
        (7, "it is nested more than 32 levels deep"),
        (8, "'?' is not a date and time"),
    ]


def test_nested_json_is_named_with_dots(read):
    line = json.dumps({"ts": 1710410400, "engine": {"power": 5.61}})
    batch = read(line, 'time.columns = "ts"\nfields.shaft_power_kw = { column = "engine.power", unit = "MW" }')
    assert batch.readings.select("time", "shaft_power_kw").rows() == [(datetime(2024, 3, 14, 10, tzinfo=UTC), 5610)]
