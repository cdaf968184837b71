"""What every fault test feeds in: five months of four simulated ships, with log, AIS, weather and events apart."""

import json
from datetime import UTC, datetime

import polars as pl

from fairhull.batch import Batch
from fairhull.fleet import Fleet, Ship
from fairhull.intake.encode import encode
from fairhull.intake.rows import admit
from fairhull.messages import Event, Stream, value_fields
from fairhull_sim import simulate_fleet
from fairhull_sim.files import frame

START = datetime(2024, 1, 1, tzinfo=UTC)
SCENARIOS = ["cleaned", "log-frozen", "silent", "steady"]
READINGS_PER_MESSAGE = 8
MARINE_CADASTRE_NAMES = {
    "ship": "MMSI",
    "time": "BaseDateTime",
    "lat": "LAT",
    "lon": "LON",
    "sog_kn": "SOG",
    "cog_deg": "COG",
    "heading_deg": "Heading",
    "draught_m": "Draft",
}


class Inputs:
    def __init__(self):
        self.voyages = simulate_fleet(len(SCENARIOS), seed=3, start=START, days=150, scenarios=SCENARIOS)
        self.entries = [voyage.fleet_entry() for voyage in self.voyages]
        self.ships = [voyage.id for voyage in self.voyages]
        self.batch = Batch.merge(batch for voyage in self.voyages for batch in self._batches(voyage))
        self.messages = sorted(encode(self.batch, READINGS_PER_MESSAGE), key=time_of)

    def write_files(self, folder):
        """The same as files for `fairhull replay`, by name."""
        fields = {"time", "ship", "kind", "sensor", "cost", "note"}
        tables = {"events": pl.DataFrame([event.model_dump(include=fields) for event in self.batch.events])}
        for (stream,), rows in self.batch.readings.sort("time").group_by("stream"):
            tables[stream] = rows.select("time", "ship", *value_fields(Stream(stream)))
        mmsi = pl.col("ship").replace_strict({voyage.id: voyage.mmsi for voyage in self.voyages})
        tables["ais"] = tables["ais"].with_columns(ship=mmsi).rename(MARINE_CADASTRE_NAMES)
        for name, table in tables.items():
            table.write_csv(folder / f"{name}.csv", datetime_format="%FT%T" if name == "ais" else "%FT%TZ")
        fleet = write_fleet(folder / "fleet.toml", self.entries)
        return {name: folder / f"{name}.csv" for name in tables} | {"fleet": fleet}

    def _batches(self, voyage):
        streams = {
            Stream.ONBOARD: voyage.log(3600, with_weather=False),
            Stream.AIS: voyage.ais(4 * 3600),
            Stream.WEATHER: voyage.weather(3 * 3600),
        }
        for stream, pieces in streams.items():
            rows = pl.concat(map(frame, pieces)).with_row_index("line")
            yield Batch(admit(rows, stream=stream, source="simulator", ships=self.ships).readings)
        logged = frame(voyage.events()).filter("logged").drop("logged")
        yield Batch(events=[Event(**event) for event in logged.iter_rows(named=True)])


def time_of(message):
    """When the message would be sent: at its last reading."""
    body = json.loads(message.value)
    return datetime.fromisoformat((body[-1] if isinstance(body, list) else body)["time"])


def fleet_of(entries):
    return Fleet.of([Ship.model_validate(entry) for entry in entries])


def write_fleet(path, entries):
    tables = ["[[ship]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in e.items()) for e in entries]
    draft = path.with_suffix(".draft")
    draft.write_text("\n".join(tables))
    return draft.replace(path)
