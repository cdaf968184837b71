"""What a reader has chosen. It lives in the address, so it survives the page's updates and can be bookmarked."""

import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from math import ceil
from typing import Any, NamedTuple, Self
from urllib.parse import parse_qsl, urlencode

from fairhull.words import label


class Period(NamedTuple):
    name: str
    days: int | None


DAILY_PERIODS = {"3m": Period("3 months", 91), "12m": Period("12 months", 365), "": Period("All", None)}
POWER_PERIODS = {"": Period("Latest", None), "30d": Period("30 days", 30), "90d": Period("90 days", 90)}


@dataclass(frozen=True)
class _Choices:
    @classmethod
    def of(cls, query: Mapping[str, str]) -> Self:
        return cls(**{field.name: query[field.name] for field in fields(cls) if field.name in query})

    def query(self, **changes: Any) -> str:
        """The end of a link to the same page, with these choices changed."""
        return "?" + urlencode({name: value for name, value in asdict(replace(self, **changes)).items() if value})


@dataclass(frozen=True)
class FleetChoices(_Choices):
    """Text that names no choice counts as the default: an old bookmark still opens."""

    find: str = ""
    show: str = ""
    sort: str = ""
    """A column, after a minus sign for the reverse of its usual order."""
    page: str = ""


@dataclass(frozen=True)
class ShipChoices(_Choices):
    id: str = ""
    period: str = ""
    power: str = ""
    fleet: str = ""
    """What was chosen on the fleet's page, for the way back."""

    @property
    def way_back(self) -> str:
        return "./" + FleetChoices.of(dict(parse_qsl(self.fleet))).query().removesuffix("?")

    @property
    def daily_period(self) -> Period:
        return DAILY_PERIODS.get(self.period, DAILY_PERIODS[""])

    @property
    def power_period(self) -> Period:
        return POWER_PERIODS.get(self.power, POWER_PERIODS[""])


# The rows of the fleet's table that were asked for: filtered, sorted and cut into pages

Row = dict[str, Any]
SHIPS_PER_PAGE = 50
_ADVICE_ORDER = ("clean now", "clean later", "wait for the dock", "no case", "cannot tell")


class ShipGroup(NamedTuple):
    name: str
    holds: Callable[[Row], bool]


class ShipOrder(NamedTuple):
    name: str
    key: Callable[[Row], Any]
    """None is unknown, and goes last in either direction."""
    descending: bool = False


def plain(text: str) -> str:
    """Without case and accents, so that "aland" finds Åland."""
    return "".join(one for one in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(one))


def _money(column: str) -> Callable[[Row], Any]:
    """Nothing is converted, so each currency is sorted apart."""
    return lambda ship: None if ship[column] is None else (ship["currency"], ship[column])


GROUPS = {
    "": ShipGroup("All ships", lambda ship: True),
    "attention": ShipGroup("Need attention", lambda ship: ship["tone"] in ("urgent", "check")),
    "clean": ShipGroup("Cleaning advised", lambda ship: ship["advice"] in _ADVICE_ORDER[:2]),
    "unknown": ShipGroup("Hull’s state unknown", lambda ship: ship["hull_tone"] == "unknown"),
}
ORDERS = {
    "name": ShipOrder("Ship", lambda ship: plain(ship["name"])),
    "verdict": ShipOrder("Verdict", lambda ship: ship["rank"]),
    "excess": ShipOrder("Excess power", lambda ship: ship["excess_power_pct"], descending=True),
    "advice": ShipOrder(
        "Advice",
        lambda ship: (_ADVICE_ORDER.index(ship["advice"]), str(ship["clean_from"]), -(ship["next_saving"] or 0)),
    ),
    "cost": ShipOrder("Cost a day", _money("extra_cost_per_day"), descending=True),
    "year": ShipOrder("Cost this year", _money("fouling_cost_this_year"), descending=True),
    "heard": ShipOrder("Last data", lambda ship: ship["last_seen_at"]),
}


@dataclass(frozen=True)
class FleetTable:
    ships: list[Row]
    """Those on this page."""
    departed: list[Row]
    """Those that match the search but have left the fleet."""
    matches: int
    page: int
    pages: int
    order: str
    reversed: bool

    @property
    def descending(self) -> bool:
        return ORDERS[self.order].descending != self.reversed

    @property
    def first(self) -> int:
        return (self.page - 1) * SHIPS_PER_PAGE + 1


def fleet_table(ships: list[Row], choices: FleetChoices) -> FleetTable:
    """`ships` come by rank, which decides ties."""
    words = plain(choices.find).split()
    found = [ship for ship in ships if not words or _mentions(ship, words)]
    group = GROUPS.get(choices.show, GROUPS[""])
    shown = [ship for ship in found if not ship["has_left"] and group.holds(ship)]

    name = choices.sort.removeprefix("-")
    name, reverse = (name, name != choices.sort) if name in ORDERS else ("verdict", False)
    order = ORDERS[name]
    known = [ship for ship in shown if order.key(ship) is not None]
    known.sort(key=order.key, reverse=order.descending != reverse)
    shown = known + [ship for ship in shown if order.key(ship) is None]

    pages = max(ceil(len(shown) / SHIPS_PER_PAGE), 1)
    page = next((number for number in range(1, pages + 1) if str(number) == choices.page), 1)
    on_page = shown[(page - 1) * SHIPS_PER_PAGE : page * SHIPS_PER_PAGE]
    return FleetTable(on_page, [ship for ship in found if ship["has_left"]], len(shown), page, pages, name, reverse)


def _mentions(ship: Row, words: list[str]) -> bool:
    """Words that are not of the ship's name, type or owner must stand together in one label that the row shows."""
    named = plain(f"{ship['name']} {label(ship['type'])} {ship['owner'] or ''}")
    if all(word in named for word in words):
        return True
    alerts = [label(kind) for kind in ship["open_alerts"] if kind != "hull_degraded"]
    alerts += ["Silent"] if ship["is_silent"] else []
    labels = [ship["heading"], ship["advice_title"], ship["reference_words"], *ship["cautions"], *alerts]
    phrases = {" ".join(words), " ".join(word for word in words if word not in named.split())}
    return any(f" {phrase}" in f" {plain(text)}" for text in labels if text for phrase in phrases)
