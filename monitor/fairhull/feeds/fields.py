"""What kind of quantity a field of a reading is, where readers must treat kinds differently."""

from collections.abc import Set

from fairhull.messages import Stream, value_fields

PERIOD, FUEL, CO2 = "period_h", "fuel_t_per_day", "co2_t_per_day"
OFF_PASSAGE, POWER, CARGO_CO2 = "off_passage_h", "shaft_power_kw", "cargo_co2_t_per_day"
POSITIONS = ("lat", "lon")
DRAUGHTS = ("draught_m", "draught_fore_m", "draught_aft_m")
SUMMED_OVER_SHAFTS = ("shaft_power_kw", "shaft_torque_knm", "fuel_t_per_day")
VECTORS = ("wind_speed_ms", "wind_from_deg", "current_speed_kn", "current_to_deg")
_WEATHER = frozenset(value_fields(Stream.WEATHER))


def are_weather(fields: Set[str]) -> bool:
    """Whether they are weather and nothing else, with or without its place."""
    return fields <= _WEATHER and not fields <= set(POSITIONS)
