"""What a reader has chosen. It lives in the address, so it survives the page's updates and can be bookmarked."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NamedTuple, Self
from urllib.parse import urlencode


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

    @property
    def daily_period(self) -> Period:
        return DAILY_PERIODS.get(self.period, DAILY_PERIODS[""])

    @property
    def power_period(self) -> Period:
        return POWER_PERIODS.get(self.power, POWER_PERIODS[""])
