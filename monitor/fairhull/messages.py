"""The messages that Fairhull takes in. Their fields are also the columns of its CSV files.

Ranges are wide: they catch "not available" codes and wrong units, and leave the merely implausible to screening.
"""

from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

EARLIEST_TIME = datetime(1980, 1, 1, tzinfo=UTC)  # a clock that was never set starts in 1970
LATEST_TIME = datetime(2200, 1, 1, tzinfo=UTC)

Time = Annotated[AwareDatetime, Field(ge=EARLIEST_TIME, le=LATEST_TIME)]
EventKind = Literal["dry_dock", "hull_cleaning", "propeller_polish", "sensor_calibration"]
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


class Event(Message):
    """Work on the hull, the propeller or the sensors."""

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
    note: str | None = Field(
        None, max_length=500, pattern=r"^[^\x00]*$", description="Any text, such as who did the work"
    )

    @field_validator("sensor")
    @classmethod
    def _of_a_calibration(cls, sensor: str | None, info: ValidationInfo) -> str | None:
        if sensor and info.data.get("kind", "sensor_calibration") != "sensor_calibration":
            raise ValueError("only a sensor_calibration event can have a sensor")
        return sensor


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


MODELS: dict[Stream, type[Message]] = {
    Stream.ONBOARD: OnboardReading,
    Stream.AIS: AisReport,
    Stream.WEATHER: WeatherReport,
    Stream.EVENTS: Event,
    Stream.ROLL: RollRecord,
}
READING_STREAMS = (Stream.ONBOARD, Stream.AIS, Stream.WEATHER)


def value_fields(stream: Stream) -> list[str]:
    """The fields of a stream's messages, other than time, ship and revised_at."""
    return [name for name in MODELS[stream].model_fields if name not in (*Message.model_fields, "revised_at")]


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
