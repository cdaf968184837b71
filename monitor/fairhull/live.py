"""What the view `fleet_live` says of a ship's last hour: its words, and its limits. The limits are judgement."""

from enum import StrEnum


class State(StrEnum):
    UNDER_WAY = "under way"
    STOPPED = "stopped"
    NO_SPEED = "speed unknown"
    OLD = "no recent data"
    NO_DATA = "no data yet"


class PowerFinding(StrEnum):
    """Of a ship that is under way in its latest data."""

    USUAL = "as usual"
    ABOVE = "above usual"
    BELOW = "below usual"
    LEARNING = "usual range not known yet"
    HEAVY_WEATHER = "not compared in heavy weather"
    UNFIT = "not compared"
    """The ship is not steady, it is in shallow or icy water, or a reading is faulty."""
    UNMETERED = "no power data"


# Data is recent for so many hours, or for so many of the ship's usual intervals if that is longer.
RECENT_HOURS, RECENT_INTERVALS = 1, 1.25
POWER_LASTS_HOURS = 36  # a noon report is the latest power until the next is overdue, though AIS goes on
