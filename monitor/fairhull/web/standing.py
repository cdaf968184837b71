"""How a ship stands, in the few words that a superintendent needs first."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import IntEnum

from fairhull.alert_kinds import ALERT_KINDS
from fairhull.web.queries import Row
from fairhull.web.words import label


class Tone(IntEnum):
    """Most pressing first. The names are also CSS classes."""

    urgent = 0
    check = 1
    watch = 2
    good = 3
    unknown = 4


@dataclass(frozen=True, order=True)
class Badge:
    tone: Tone
    text: str


@dataclass(frozen=True)
class Standing:
    status: Row
    badges: list[Badge]

    @property
    def tone(self) -> Tone:
        return self.badges[0].tone

    @property
    def needs_attention(self) -> bool:
        return self.tone <= Tone.check

    @property
    def is_fouled(self) -> bool:
        """Money is named only where the whole interval lies above zero: the rest may be noise."""
        return bool((self.status["excess_power_low_pct"] or 0) > 0)

    @property
    def hull_tone(self) -> Tone:
        return Tone.urgent if "hull_degraded" in self.status["open_alerts"] else Tone.good


def alert_tone(kind: str) -> Tone:
    return Tone.urgent if ALERT_KINDS[kind].urgent else Tone.check


def judge(status: Row, fleet_seen_at: datetime | None, now: datetime) -> Standing:
    badges = [Badge(alert_tone(kind), label(kind)) for kind in status["open_alerts"]]
    if _has_gone_silent(status, fleet_seen_at, now) and "sensor_silent" not in status["open_alerts"]:
        badges.append(Badge(Tone.check, "Silent"))
    return Standing(status, sorted(badges) or [_without_alerts(status)])


def rank(ships: list[Row], fleet_seen_at: datetime | None, now: datetime) -> list[Standing]:
    standings = (judge(status, fleet_seen_at, now) for status in ships)
    return sorted(standings, key=lambda one: (one.tone, -(one.status["excess_power_pct"] or 0), one.status["ship"]))


def costs_per_day(standings: list[Standing]) -> dict[str, list[float]]:
    """The fouled ships' estimate, lower end and upper end, summed by currency, since nothing is converted."""
    sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for status in (one.status for one in standings if one.is_fouled):
        for place, name in enumerate(("extra_cost_per_day", "extra_cost_low_per_day", "extra_cost_high_per_day")):
            if status[name] is not None:
                sums[status["currency"]][place] += status[name]
    return dict(sums)


def _has_gone_silent(status: Row, fleet_seen_at: datetime | None, now: datetime) -> bool:
    """Only while other ships report: in recorded history every ship has long been silent."""
    limit = timedelta(hours=status["alert_limits"]["silence_hours"])
    seen_at = status["last_seen_at"]
    return bool(seen_at and fleet_seen_at and now - fleet_seen_at < limit < now - seen_at)


def _without_alerts(status: Row) -> Badge:
    if status["last_seen_at"] is None:
        return Badge(Tone.unknown, "No data")
    if status["excess_power_pct"] is None:
        return Badge(Tone.unknown, "Not enough data")
    if status["excess_power_low_pct"] > 0 and status["excess_power_pct"] > status["hull_degraded_pct"]:
        return Badge(Tone.watch, "Watch the hull")
    if status["reference"] == "start of data":
        return Badge(Tone.unknown, "No change" if status["excess_power_low_pct"] <= 0 else "No alert")
    if status["excess_power_pct"] > status["hull_degraded_pct"]:
        return Badge(Tone.unknown, "May be fouled")
    return Badge(Tone.good, "No alert")
