"""What carries another ship's number is never stored as ours, and fuel or power is not dropped in silence."""

import json

import pytest
from pyais import encode_dict

from fairhull.feeds.streamed import MessageReader
from fairhull.fleet import Fleet
from fairhull.intake.decode import RawMessage
from fairhull.messages import Stream
from tests.support.marine import AURORA, CASES, MMSI, NOON, at, options, read, read_case, read_paths, tagged, values
from tests.support.tables import draft_of

TIME = "2024-04-03T12:00:00Z"
IMO, OTHER_IMO, OTHER_MMSI = 9176187, 9074729, 219999001
FLEET = Fleet.of([AURORA.model_copy(update={"imo": IMO})])
PROVIDER = CASES / "draft-ais-as-onboard/provider.csv"


def delta(*more, **outer):
    entries = [{"path": "navigation.headingTrue", "value": 0}, *({"path": path, "value": v} for path, v in more)]
    return {"updates": [{"timestamp": TIME, "values": entries}]} | outer


def package(ship, *channels):
    table = {
        "DataChannelID": ["log", *channels],
        "DataSet": [{"TimeStamp": TIME, "Value": ["13"] * (1 + len(channels))}],
    }
    return {"Package": {"Header": {"ShipID": ship}, "TimeSeriesData": [{"TabularData": [table]}]}}


def greeting(mmsi):
    return {"version": "2", "roles": [], "self": f"vessels.urn:mrn:imo:mmsi:{mmsi}"}


FORMS = {
    "own JSON": lambda imo, _: [{"time": TIME, "stw_kn": 13, "IMO": imo}],
    "own JSON that names the ship": lambda _, mmsi: [{"time": TIME, "ship": "aurora", "stw_kn": 13, "mmsi": mmsi}],
    "an envelope": lambda imo, _: [{"timestamp": NOON, "tags": {"imo": str(imo)}, "fields": {"stw_kn": 13}}],
    "described JSON": lambda imo, _: [{"time": TIME, "speed": 13, "vessel": {"imoNumber": imo}}],
    "ISO 19848": lambda imo, _: [package(f"IMO{imo}")],
    "a Signal K greeting": lambda _, mmsi: [greeting(mmsi), delta()],
    "a Signal K delta": lambda _, mmsi: [delta(("", {"mmsi": str(mmsi)})), delta()],
    "a Signal K registration": lambda imo, _: [delta(("registrations.imo", f"IMO {imo}"))],
    "an AIS provider": lambda imo, _: [{"msgtime": TIME, "mmsi": MMSI, "imoNumber": imo, "draught": 100}],
}
COLUMNS = 'fields.stw_kn = "speed"\ninstruments.channels.stw_kn = { from = "log", unit = "kn" }'


@pytest.mark.parametrize("ship", [None, "aurora"])
@pytest.mark.parametrize("form", FORMS)
def test_a_message_is_used_only_with_our_ships_number(form, ship):
    def used(*numbers):
        batch = read(map(json.dumps, FORMS[form](*numbers)), fleet=FLEET, ship=ship, toml=COLUMNS)
        assert batch.used or batch.rejects or batch.skipped
        return batch.used

    assert (used(IMO, MMSI), used(OTHER_IMO, OTHER_MMSI)) == (1, 0)


def test_so_it_is_on_kafka_without_a_columns_file():
    message = json.dumps({"time": TIME, "ship": "aurora", "stw_kn": 13, "imo": OTHER_IMO}).encode()
    batch = MessageReader(options()).read([RawMessage(Stream.ONBOARD, "topic/0", 1, message)])
    assert (batch.used, batch.rejects[0].reason) == (0, f"its IMO is {OTHER_IMO}, which is not that of aurora")


@pytest.mark.parametrize(("imo", "used"), [(IMO, 1), (OTHER_IMO, 0), (OTHER_IMO - 1, 1), (1234567, 1), (0, 1)])
def test_ais_with_our_mmsi_is_another_hulls_only_if_its_imo_number_is_valid(tmp_path, imo, used):
    parts = encode_dict({"type": 5, "mmsi": MMSI, "imo": imo, "draught": 10}, sentence_type="VDM")
    (tmp_path / "log").write_text(f"MMSI,BaseDateTime,LAT,LON,IMO\n{MMSI},2024-04-03T12:00:00,54,4,IMO{imo}\n")
    for batch in (
        read([tagged(part, c=NOON) for part in parts], fleet=FLEET),
        read_paths(tmp_path / "log", fleet=FLEET),
    ):
        assert (batch.used, len(batch.rejects)) == (used, 1 - used)


def test_instruments_beside_another_ships_transponder_are_questioned():
    def warnings(mmsi):
        own = encode_dict({"type": 1, "mmsi": mmsi, "lat": 54, "lon": 4}, sentence_type="VDO")[0]
        return read([at(NOON, own), at(NOON, "$VDVBW,13,0,A")], ship="aurora").warnings

    assert (warnings(MMSI), f"MMSI {OTHER_MMSI}. Is --ship right?" in warnings(OTHER_MMSI)[0]) == ([], True)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (at(NOON, "$YXXDR,G,5.6,,SHAFTPWR,C,20,C,AIRTEMP"), "'XDR:SHAFTPWR' looks like power"),
        (delta(("propulsion.main.fuel.rate", 3e-4), ("tanks.fuel.0.currentLevel", 0.5)), "fuel.rate' looks like fuel"),
        (package("aurora", "/main-engine/shaft-power", "/air/temperature"), "shaft-power' looks like power"),
        ({"pgn": 127489, "src": 1, "timestamp": TIME, "fields": {"fuelRate": 900}}, "Fuel Rate' looks like fuel"),
        ({"time": TIME, "speed": 13, "meFuelFlow": 900, "airTemp": 20}, "'meFuelFlow' looks like fuel"),
    ],
)
def test_unread_fuel_or_power_is_named_once(line, named):
    (warning,) = read([line if isinstance(line, str) else json.dumps(line)] * 2, toml=COLUMNS).warnings
    assert named in warning


def test_it_is_not_named_if_another_channel_is_chosen():
    toml = 'instruments.channels.shaft_power_kw = { from = "XDR:SHAFTPWR", unit = "MW" }'
    batch = read([at(NOON, "$YXXDR,G,5.6,,SHAFTPWR,G,5.8,,ENGINEPOWER")], toml=toml)
    assert (values(batch), batch.warnings) == ([{"shaft_power_kw": 5600}], [])


def test_a_providers_table_is_drafted_as_ais():
    batch = read_case("draft-ais-as-onboard", "provider.csv", draft_of(PROVIDER))
    assert (batch.used, batch.readings["lat"].min(), batch.skipped) == (9, 40, {"other ship": 1})


@pytest.mark.parametrize(
    ("more", "stream"),
    [("NavStatus", 'stream = "ais"'), ("Heading", 'stream = "?"'), ("ROT,Shaft power (kW)", None)],
)
def test_a_draft_asks_if_only_the_mmsi_speaks_for_ais(tmp_path, more, stream):
    row = f"{MMSI},{TIME},54,4,12" + ",90" * len(more.split(","))
    (tmp_path / "log").write_text(f"MMSI,time,Latitude,Longitude,SOG,{more}\n{row}\n")
    assert (stream in draft_of(tmp_path / "log")) if stream else ("stream" not in draft_of(tmp_path / "log"))
