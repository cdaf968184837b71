"""Random messages that are hard on the join."""

import json

from tests.support.voyages import message

SENDERS = [
    ("onboard", {"stw_kn": (9, 14), "shaft_power_kw": (2000, 6000), "heading_deg": (0, 360)}),
    ("onboard", {"shaft_rpm": (70, 90), "shaft_torque_knm": (300, 500)}),
    ("onboard", {"stw_kn": (9, 14)}),
    ("onboard", {"wind_rel_speed_ms": (0, 20), "wind_rel_dir_deg": (0, 360), "water_temp_c": (5, 25)}),
    ("onboard", {"draught_fore_m": (6, 11), "draught_aft_m": (7, 11), "draught_m": (7, 11)}),
    ("onboard", {"period_h": (2, 100), "fuel_t_per_day": (10, 30), "wind_speed_ms": (0, 15), "cog_deg": (0, 360)}),
    ("onboard", {"period_h": (0.02, 2.5), "shaft_power_kw": (2000, 6000), "water_temp_c": (5, 25)}),
    ("ais", {"sog_kn": (9, 14), "cog_deg": (0, 360), "lat": (50, 51), "lon": (3, 4)}),
    ("ais", {"draught_m": (7, 11)}),
    ("weather", {"wave_height_m": (0, 3), "wave_period_s": (5, 9), "wave_from_deg": (0, 360)}),
    ("weather", {"wind_speed_ms": (0, 15), "wind_from_deg": (0, 360), "current_speed_kn": (0, 1)}),
]


KINDS = {
    "instruments": [sender for sender in SENDERS if "period_h" not in sender[1]],
    "reports": [sender for sender in SENDERS if "period_h" in sender[1]] + 4 * SENDERS[-4:],
    "means of a logger": [("onboard", {"period_h": (0.02, 2), "shaft_power_kw": (2000, 6000)}), *SENDERS[-4:]],
    "everything": SENDERS,
}


def ragged_messages(rng, count, senders):
    """Many instruments with holes in their messages, at gaps that fall on both sides of every tolerance."""
    seconds = 0
    for _ in range(count):
        seconds += rng.choices([0, 1, 60, 120, 600, 3600, 7200, 86_400, 20 * 86_400], [9, 9, 9, 5, 4, 3, 2, 1, 0.2])[0]
        stream, ranges = rng.choice(senders)
        yield message(stream, seconds, rng.choice("aab"), **some_values(ranges, rng))


def some_values(ranges, rng):
    names = [name for name in ranges if rng.random() < 0.8]
    names = names if set(names) - {"period_h"} else list(ranges)
    return {name: round(rng.uniform(*ranges[name]), 2) for name in names}


def with_corrections(messages, rng, senders):
    """Some are revised once or twice, with other values and other holes."""
    yield from messages
    for original in rng.choices(messages, k=len(messages) // 5):
        ranges = rng.choice([ranges for stream, ranges in senders if stream == original.stream])
        head = {name: json.loads(original.value)[name] for name in ("time", "ship")}
        body = head | some_values(ranges, rng) | {"revised_at": f"2025-01-0{rng.randint(1, 2)}T00:00Z"}
        yield original._replace(value=json.dumps(body).encode())
