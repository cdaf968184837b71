"""The messages that Fairhull takes in. Their fields are also the columns of its CSV files.

Ranges are wide: they catch "not available" codes and wrong units, and leave the merely implausible to screening.
"""

import re
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from typing import Annotated, Any, Literal
from uuid import UUID, uuid4

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

EARLIEST_TIME = datetime(1980, 1, 1, tzinfo=UTC)  # a clock that was never set starts in 1970
LATEST_TIME = datetime(2200, 1, 1, tzinfo=UTC)
_NO_NUL = r"^[^\x00]*$"

Time = Annotated[AwareDatetime, Field(ge=EARLIEST_TIME, le=LATEST_TIME)]
EventKind = Literal[
    "dry_dock", "hull_cleaning", "propeller_polish", "sensor_calibration", "hull_inspection", "retrofit",
    "engine_overhaul", "fuel_change", "trade_change", "excluded_period", "port_call", "other_change",
]  # fmt: skip
Zone = Literal["bow", "sides", "flat_bottom", "stern", "propeller"]
Consumer = Literal["main", "auxiliary", "boiler", "other", "total"]
CalibratedSensor = Literal["speed_log", "torque_meter", "fuel_meter"]


class Stream(StrEnum):
    """The kinds of message; each has a topic of its name."""

    ONBOARD = "onboard"
    AIS = "ais"
    WEATHER = "weather"
    EVENTS = "events"
    ROLL = "roll"
    REJECTS = "rejects"

    @property
    def lead_time(self) -> timedelta:
        """How far past the present a message may be dated: a forecast's reach, or a clock set to the wrong zone."""
        return timedelta(days=17 if self is Stream.WEATHER else 1)


def _measure(description: str, **limits: Any) -> Any:
    return Field(None, description=description, strict=True, allow_inf_nan=False, **limits)


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid")

    time: Time = Field(description="The time of the measurement or event: ISO 8601 with Z or an offset, or Unix time")
    ship: str = Field(min_length=1, max_length=64, description="The ship's id in the fleet file")


class _Located(Message):
    lat: float | None = _measure("Latitude, degrees north", ge=-90, le=90)
    lon: float | None = _measure("Longitude, degrees east", ge=-180, le=180)
    revised_at: Time | None = Field(
        None,
        description="The time of the correction. The latest revision is kept. A reading without this field is the "
        "oldest",
    )


class AisReport(_Located):
    """What a ship broadcasts about itself."""

    sog_kn: float | None = _measure("Speed over ground", ge=0, le=60)
    cog_deg: float | None = _measure("Course over ground, from true north", ge=0, le=360)
    heading_deg: float | None = _measure("Heading, from true north", ge=0, le=360)
    draught_m: float | None = _measure("Mean draught", gt=0, le=35)


class WeatherReport(_Located):
    """The weather at a ship."""

    wind_speed_ms: float | None = _measure("True wind speed at 10 m", ge=0, le=100)
    wind_from_deg: float | None = _measure("Direction that the true wind comes from, from true north", ge=0, le=360)
    wave_height_m: float | None = _measure("Significant wave height", ge=0, le=30)
    wave_period_s: float | None = _measure("Mean wave period T1. The value 0 means unknown", ge=0, le=40)
    wave_from_deg: float | None = _measure("Direction that the waves come from, from true north", ge=0, le=360)
    current_speed_kn: float | None = _measure("Speed of the current", ge=0, le=15)
    current_to_deg: float | None = _measure("Direction that the current flows towards, from true north", ge=0, le=360)
    water_temp_c: float | None = _measure("Sea water temperature", ge=-3, le=45)


class BurntFuel(BaseModel):
    """What one kind of consumer burnt of one grade. Give a blend as its components."""

    model_config = ConfigDict(extra="forbid")

    consumer: Consumer = Field(description="`main` is the main engines. `total` is the whole ship, with them")
    grade: str = Field(
        min_length=1, max_length=40, pattern=_NO_NUL, description="Its name, such as hfo, vlsfo, mgo, lng or fame"
    )
    t_per_day: float = Field(ge=0, le=2000, strict=True, description="Tonnes of this grade a day")
    lcv_mj_kg: float | None = _measure("Lower heating value. Default: the IMO's for the grade", ge=10, le=125)
    co2_t_per_t: float | None = _measure("CO₂ from a tonne. Default: the IMO's for the grade", ge=0, le=4)
    wtt_g_mj: float | None = _measure("Only for a certified biofuel: E, from its certificate", ge=-300, le=300)


class OnboardReading(WeatherReport, AisReport):
    """Any subset of what a ship's own instruments measure."""

    stw_kn: float | None = _measure("Speed through water, from the speed log", ge=-15, le=60)
    rudder_deg: float | None = _measure("Rudder angle, positive to starboard", ge=-180, le=180)
    water_depth_m: float | None = _measure("Water depth from the surface, not under the keel", gt=0, le=11_000)
    shaft_power_kw: float | None = _measure("Shaft power, all shafts together", ge=-50_000, le=150_000)
    shaft_rpm: float | None = _measure("Shaft speed, negative astern", ge=-2000, le=2000)
    shaft_torque_knm: float | None = _measure("Shaft torque, all shafts together", ge=-20_000, le=20_000)
    fuel_t_per_day: float | None = _measure(
        "Fuel of the main engines. Other grades are converted to the ship's main fuel by their energy", ge=0, le=600
    )
    draught_fore_m: float | None = _measure("Draught at the forward perpendicular", gt=0, le=35)
    draught_aft_m: float | None = _measure("Draught at the aft perpendicular", gt=0, le=35)
    wind_rel_speed_ms: float | None = _measure("Relative wind speed at the anemometer", ge=0, le=100)
    wind_rel_dir_deg: float | None = _measure(
        "Direction that the relative wind comes from, clockwise from the bow", ge=-180, le=360
    )
    period_h: float | None = _measure(
        "The number of hours over which the reading is a mean. They end at its time", gt=0, le=744
    )
    co2_t_per_day: float | None = _measure("CO₂ of the whole ship, from all consumers and fuels", ge=0, le=2500)
    shaft_generator_kw: float | None = _measure(
        "Power from the main engines to a shaft generator. It is negative if the generator drives the shaft",
        ge=-20_000,
        le=20_000,
    )
    off_passage_h: float | None = _measure(
        "The hours of period_h at anchor, drifting, manoeuvring, in ice or in port. If they are over 3 % of it, speed "
        "through water, power, rpm and main engine fuel do not judge the hull",
        ge=0,
        le=744,
    )
    cargo_co2_t_per_day: float | None = _measure(
        "The part of co2_t_per_day for reefers and for cargo cooling, heating or pumps. The CII deducts a share of it",
        ge=0,
        le=2500,
    )
    fuels: list[BurntFuel] | None = Field(None, max_length=40, description="The fuel by consumer and grade")


# Each detail of an event, and the one kind that can have it.
KIND_OF_DETAIL: dict[str, EventKind] = {
    "sensor": "sensor_calibration",
    "until": "excluded_period",
    "coating": "dry_dock",
    "port": "port_call",
    "cargo": "port_call",
    "fouling_rating": "hull_inspection",
    "cover_pct": "hull_inspection",
    "imo_rating": "hull_inspection",
    "zone": "hull_inspection",
}
_LOCODE = "[A-Z]{2} ?[A-Z2-9]{3}|[a-z]{2} ?[a-z2-9]{3}"


class Event(Message):
    """Work on the ship, or something else that explains its figures. Ship, time, kind, sensor and zone identify it."""

    model_config = ConfigDict(validate_default=True)  # so that a detail that is needed is missed by its own name

    kind: EventKind = Field(description="What was done")
    withdrawn: bool = Field(
        False,
        description="True withdraws the event with this ship, time and kind. If entered_at is equal, the withdrawal "
        "is used",
    )
    entered_at: Time | None = Field(
        None,
        description="When this entry was made. The latest entry for an event is used. An entry without this field is "
        "the oldest",
    )
    sensor: CalibratedSensor | None = Field(None, description="The sensor that was calibrated")
    cost: float | None = _measure("What the work cost, in the ship's currency", ge=0, le=1e15)
    note: str | None = Field(None, max_length=500, pattern=_NO_NUL, description="Any text, such as who did the work")
    until: Time | None = Field(None, description="The end of an excluded_period, which is not part of it")
    coating: str | None = Field(None, max_length=200, pattern=_NO_NUL, description="The paint applied in a dry_dock")
    port: str | None = Field(
        None,
        max_length=100,
        pattern=_NO_NUL,
        description="The UN/LOCODE of a port_call, such as NLRTM, or the port's name",
    )
    cargo: bool | None = Field(None, description="False for a port_call without cargo work. Default: true")
    imo_rating: int | None = Field(None, ge=0, le=4, description="The IMO's fouling rating at a hull_inspection")
    fouling_rating: float | None = _measure("Or the US Navy's rating of the kind of growth", ge=0, le=100)
    cover_pct: float | None = _measure("The share of the area that has the growth of fouling_rating", ge=0, le=100)
    zone: Zone | None = Field(None, description="The part that was inspected. Default: the whole hull")

    @field_validator("time", "until", mode="before")
    @classmethod
    def _date_is_its_start(cls, value: object) -> object:
        is_date = type(value) is date or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value))
        return f"{value}T00:00Z" if is_date else value

    @field_validator("port")
    @classmethod
    def _code_in_capitals(cls, port: str | None) -> str | None:
        """A name of five letters, such as Genoa, is told from a code by its mixed case."""
        port = " ".join((port or "").split())
        return port.replace(" ", "").upper() if re.fullmatch(_LOCODE, port) else port or None

    @field_validator(*KIND_OF_DETAIL)
    @classmethod
    def _suits_the_kind(cls, value: Any, info: ValidationInfo) -> Any:
        """`info.data` has the fields above this one, less any that were refused."""
        name, known = info.field_name or "", info.data
        if known.get("kind") != (kind := KIND_OF_DETAIL[name]):
            if value is not None and "kind" in known:
                article = "an" if kind == "excluded_period" else "a"
                raise ValueError(f"only {article} {kind} event can have {'a sensor' if name == 'sensor' else name}")
        elif known.get("withdrawn"):
            pass
        elif name == "until" and value is None:
            raise ValueError("an excluded_period needs its end")
        elif name == "until" and "time" in known and value <= known["time"]:
            raise ValueError("must be later than the time of the event")
        elif name == "fouling_rating" and value is None and known.get("imo_rating", 0) is None:
            raise ValueError("a hull_inspection needs fouling_rating or imo_rating")
        elif name == "cover_pct" and value is not None and known.get("fouling_rating", 0) is None:
            raise ValueError("it needs fouling_rating, which says what covers the hull")
        return value


class RollRecord(Message):
    """Evenly spaced roll angles, from `time` on."""

    interval_s: float = Field(gt=0, le=5, description="Time between two angles")
    roll_deg: list[Annotated[float, Field(ge=-90, le=90)] | None] = Field(
        min_length=2, max_length=100_000, description="Roll angles. Use null for a missing angle"
    )
    draught_m: float | None = _measure("Mean draught", gt=0, le=35)


class Cause(StrEnum):
    """Why an input was rejected: a bounded set, fit to be a metric label."""

    MALFORMED = "malformed"
    TOO_LARGE = "too_large"
    BAD_TIME = "bad_time"
    FUTURE_TIME = "future_time"
    UNKNOWN_SHIP = "unknown_ship"
    BAD_VALUE = "bad_value"
    UNKNOWN_FIELD = "unknown_field"
    EMPTY = "empty"
    EXPIRED = "expired"
    FAILED = "failed"


class Reject(BaseModel):
    """An input that could not be used, or not in full."""

    model_config = ConfigDict(extra="forbid")

    source: str = Field(description="The file, feed or topic partition that it came from")
    position: int = Field(ge=0, lt=2**63, description="Its line or offset")
    cause: Cause = Field(description="The kind of fault")
    reason: str = Field(description="The fault in words")
    raw: str = Field(description="The input as it came")
    partial: bool = Field(False, description="True if only the named values were left out and the rest was used")
    stream: Stream | None = Field(None, description="Set if `raw` is a JSON message that can be processed again")
    ship: str | None = Field(None, description="The ship that must be in the fleet file before that is possible")


class Load(BaseModel):
    """One file, loaded once. In Kafka it is the header LOAD_HEADER of the messages that came from the file."""

    model_config = ConfigDict(frozen=True)

    key: UUID = Field(default_factory=uuid4)
    file: str = Field(max_length=300, pattern=_NO_NUL)
    author: str = Field(max_length=200, pattern=_NO_NUL)
    loaded_at: Time = Field(default_factory=lambda: datetime.now(UTC))
    sha256: str | None = Field(None, pattern="^[0-9a-f]{64}$")
    options: str = Field("", max_length=1000, pattern=_NO_NUL, description="The flags with which it was read")
    columns_file: str | None = Field(None, pattern=_NO_NUL, description="Its text. In Kafka, only the end has it")
    ends: str | None = Field(
        None, max_length=64, pattern=_NO_NUL, description="On an empty message: the ship whose rows have all been sent"
    )


LOAD_HEADER = "fairhull-load"
AUTHOR_HEADER = "fairhull-author"

MODELS: dict[Stream, type[Message]] = {
    Stream.ONBOARD: OnboardReading,
    Stream.AIS: AisReport,
    Stream.WEATHER: WeatherReport,
    Stream.EVENTS: Event,
    Stream.ROLL: RollRecord,
}
READING_STREAMS = (Stream.ONBOARD, Stream.AIS, Stream.WEATHER)


def value_fields(stream: Stream) -> list[str]:
    """The fields of a stream's messages, other than time, ship, revised_at and fuels."""
    return [name for name in MODELS[stream].model_fields if name not in (*Message.model_fields, "revised_at", "fuels")]


def is_direction(field: str) -> bool:
    """Whether it goes round the circle, so that 359 and 1 are close."""
    return field.endswith("_deg") and field != "rudder_deg"


# The database numbers the fields in this order (readings.fields). A new one follows these, in the order of its model.
_FIRST_FIELDS = [
    *("lat", "lon", "sog_kn", "cog_deg", "heading_deg", "stw_kn", "rudder_deg", "water_depth_m"),
    *("shaft_power_kw", "shaft_rpm", "shaft_torque_knm", "fuel_t_per_day"),
    *("draught_fore_m", "draught_aft_m", "draught_m", "wind_rel_speed_ms", "wind_rel_dir_deg"),
    *("wind_speed_ms", "wind_from_deg", "wave_height_m", "wave_period_s", "wave_from_deg"),
    *("current_speed_kn", "current_to_deg", "water_temp_c"),
]
READING_FIELDS = list(dict.fromkeys([*_FIRST_FIELDS, *value_fields(Stream.ONBOARD)]))
REPORT_BIT = 1 << 62  # in a stored reading's mask of its fields, it marks a report
