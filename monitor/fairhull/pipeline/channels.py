"""The rules of the join: where a reading may get what it lacks, and how old that may be."""

from dataclasses import dataclass
from datetime import timedelta

from fairhull.intake import rules
from fairhull.messages import READING_FIELDS, REPORT_BIT, Stream

# A mean over a longer period is a report, such as a noon report. A shorter one is a data logger's.
SHORT_PERIOD = timedelta(hours=2)
LONGEST_PERIOD = timedelta(hours=rules.limits("period_h")[1])
# In a mean over a period, AIS stands for this share of it to either side, so that hourly positions cover a day.
REACH_PER_PERIOD = 1 / 8
MEAN_REACH = timedelta(hours=3)  # and never for more than weather does

_BITS = {name: 1 << bit for bit, name in enumerate(READING_FIELDS)} | {"report": REPORT_BIT}
PERIOD, REPORT = _BITS["period_h"], _BITS["report"]


@dataclass(frozen=True)
class Channel:
    """Values that are taken together from one reading of a stream."""

    stream: Stream
    fields: tuple[str, ...]
    max_age: timedelta
    given_by: tuple[str, ...] = ()
    """A reading supplies the channel if it has any of these; by default, the first of `fields`."""

    @property
    def mask(self) -> int:
        return sum(_BITS[name] for name in self.given_by or self.fields[:1])

    @property
    def is_averaged(self) -> bool:
        """Whether a reading with a period gets its mean over that period."""
        return self.stream is not Stream.ONBOARD and not self.is_state

    @property
    def is_state(self) -> bool:
        """Whether a report gives it as it is at the end of the period, and not as a mean."""
        return self.fields[0] in ("lat", *_DRAUGHTS) or (self.fields[0], self.stream) == (
            "water_temp_c",
            Stream.ONBOARD,
        )


_MOTION = [("lat", "lon"), ("sog_kn",), ("cog_deg",), ("heading_deg",)]
_INSTRUMENTS = [("stw_kn",), ("rudder_deg",), ("water_depth_m",), ("wind_rel_speed_ms", "wind_rel_dir_deg")]
_WIND = ("wind_speed_ms", "wind_from_deg")
_SEA = [("wave_height_m", "wave_period_s", "wave_from_deg"), ("current_speed_kn", "current_to_deg"), ("water_temp_c",)]
_DRAUGHTS = ("draught_fore_m", "draught_aft_m")
SPEEDS = ("stw_kn", "sog_kn")
SHAFT = ("shaft_power_kw", "shaft_rpm", "shaft_torque_knm", "fuel_t_per_day")

# Earlier entries win. Shaft values are in none: what is measured against the model is never filled in.
CHANNELS = [
    *(Channel(Stream.ONBOARD, fields, timedelta(minutes=2)) for fields in (*_MOTION, *_INSTRUMENTS, _WIND)),
    *(Channel(Stream.ONBOARD, fields, timedelta(hours=1)) for fields in _SEA),
    *(Channel(Stream.ONBOARD, (end,), timedelta(days=3), (end, "draught_m")) for end in _DRAUGHTS),
    *(Channel(Stream.AIS, fields, timedelta(minutes=10)) for fields in _MOTION),
    *(Channel(Stream.AIS, (end,), timedelta(days=30), ("draught_m",)) for end in _DRAUGHTS),
    *(Channel(Stream.WEATHER, fields, timedelta(hours=3)) for fields in (_WIND, *_SEA)),
]
# While the ship reports her own speed or shaft, her AIS only fills gaps; after that it makes samples itself.
OWN_REPORTS = Channel(Stream.ONBOARD, (), timedelta(hours=2), SPEEDS + SHAFT)
# After a report the next one is expected to cover what follows, even if a weekend's reports come as one.
REPORTS = Channel(Stream.ONBOARD, (), timedelta(days=3), ("report",))
