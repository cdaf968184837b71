"""The terms on which ships are judged: prices, costs, limits and rules, for the fleet or one ship, and charters."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from aiohttp import web

from fairhull import words
from fairhull.errors import EntryError
from fairhull.fleet import Ship, doubts
from fairhull.fleet.charters import Charter
from fairhull.fleet.entered import TABLES, Keys, nested
from fairhull.fleet.fields import KeyField, fields_of
from fairhull.fleet.policy import Costs, Price
from fairhull.web.office.editor import Editor, Section
from fairhull.web.routes import Visit, address


class TermsPage(NamedTuple):
    address: str
    table: str
    title: str
    lead: str
    first: tuple[str, ...] = ()
    """The keys that are not folded away. By default none is."""


PAGES = (
    TermsPage(
        "prices",
        "prices",
        "Prices",
        "Add the new price whenever fuel or carbon changes. Earlier days keep the price that they had.",
    ),
    TermsPage(
        "costs",
        "costs",
        "Costs",
        "The currency, what a cleaning costs, and the prices before the first dated one.",
        (
            "currency",
            "fuel_price_per_t",
            "carbon_price_per_t",
            "cleaning_cost",
            "inspection_cost",
            "cleanings_per_year",
        ),
    ),
    TermsPage(
        "alert-limits",
        "alerts",
        "Alert limits",
        "When Fairhull tells you. An alert ends at half its limit.",
        ("hull_degraded_pct", "power_jump_pct", "silence_hours", "idle_days"),
    ),
    TermsPage("carbon-rules", "carbon", "EU ETS and FuelEU", "What the carbon figures need, and no report gives."),
    TermsPage(
        "auxiliary-fuel",
        "auxiliaries",
        "Auxiliary fuel",
        "What generators and boilers burn. It counts for the CII and the carbon figures where reports do not give it.",
    ),
    TermsPage("voyage-rules", "voyages", "Voyage rules", "What counts as a stop, as good weather and as warm water."),
)
_PRICES = [key for key in fields_of(Price) if key != "from"]


class Terms(Editor):
    """One of the tables that the fleet has as defaults."""

    template: ClassVar = "office/terms.html"
    needs_ship = False
    page: ClassVar[TermsPage]
    pages = PAGES

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.heading, self.lead, self.place = self.page.title, self.page.lead, rf"{self.page.table}\."

    @cached_property
    def sections(self) -> list[Section]:
        fields = dict(fields_of(TABLES[self.page.table]))
        for key in fields.keys() & _PRICES:  # or it is taken for today's price, and rewrites past money
            fields[key] = replace(fields[key], label=f"{fields[key].label} at the start")
        first = [fields.pop(key) for key in self.page.first or list(fields)]
        return [Section("", first), *[Section("More", list(fields.values()), is_folded=True)] * bool(fields)]

    @cached_property
    def _of_fleet(self) -> dict[str, Any]:
        given = nested(self.draft.defaults(self.id)).get(self.page.table, {})
        return TABLES[self.page.table].model_validate(given).model_dump(mode="json")

    @cached_property
    def entry(self) -> Mapping[str, Any]:
        values = self.ship.description()[self.page.table] if self.ship else self._of_fleet
        given = self.draft.keys(self.id)
        return {key: value for key, value in values.items() if f"{self.page.table}.{key}" in given}

    @property
    def ships_with_their_own(self) -> list[Ship]:
        ships, table = [] if self.id else self.draft.fleet.ships.values(), f"{self.page.table}."
        return [ship for ship in ships if any(key.startswith(table) for key in self.draft.keys(ship.id))]

    def otherwise(self, field: KeyField) -> str:
        value = self._of_fleet[field.key] if self.ship else field.default
        if field.kind == "rows":
            return f"With none here, the fleet’s {len(value)} hold." if value else ""
        text = field.shown(value, with_unit=False)
        return text and f"{'As the fleet' if self.ship else 'Default'}: {text}"

    def edits(self, changed: Keys) -> Keys:
        usual = self._of_fleet.get("currency") if self.ship else Costs().currency
        if "currency" in changed and (changed["currency"] or usual) != self.currency:
            self.new_doubts["currency"] = (
                "No amount is converted. All prices, costs and hire must be in the new currency."
            )
        if self.ship and any(key.startswith("prices.") for key in self.draft.defaults(self.id)):
            for key in (key for key in _PRICES if changed.get(key) is not None and key not in self.entry):
                self.new_doubts[key] = "With this price of her own, she follows none of the fleet’s dated prices."
        return {f"{self.page.table}.{key}": value for key, value in changed.items()}

    def doubts(self, ship: Ship) -> doubts.Doubts:
        return doubts.of_money(ship)

    @property
    def back(self) -> str:
        return address(self.page.address, id=self.id)


class PricePeriod(NamedTuple):
    since: str
    """Empty for the time before the first date."""
    prices: dict[str, float]
    is_own: bool


class Prices(Terms):
    """A new date, or with `?from=` a stored one, above the list of all."""

    template: ClassVar = "office/prices.html"
    page = PAGES[0]

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.since = visit.query("from")
        self._dated = {each["from"]: each for each in nested(self.draft.keys(self.id)).get("prices", [])}
        self.is_gone = bool(self.since) and self.since not in self._dated
        self.removal = "Remove these prices" * bool(self.entry)

    @cached_property
    def sections(self) -> list[Section]:
        title = "Change these prices" if self.since else "New prices"
        note = "A price that you leave empty stays as it was."
        if self._advised_on:
            note += f" The advice is as of {words.day(self._advised_on)}, so a later price counts only with newer data."
        return [Section(title, list(fields_of(Price).values()), note=note)]

    @cached_property
    def _advised_on(self) -> date | None:
        """The last day with data. For the fleet it is the earliest of these, so that a price reaches every ship."""
        query = "SELECT min(day) AS day FROM fleet_verdicts WHERE coalesce(ship = %s, in_totals)"
        day: date | None = self.visit.database.query(query, [self.id])[0]["day"]
        return day

    @cached_property
    def entry(self) -> Mapping[str, Any]:
        return dict(self._dated.get(self.since, {}))

    @property
    def periods(self) -> list[PricePeriod]:
        """The newest first."""
        if self.ship:
            costs, prices = self.ship.costs, self.ship.prices
        else:
            costs = Costs.model_validate(nested(self.draft.keys(None)).get("costs", {}))
            prices = tuple(map(Price.model_validate, self._dated.values()))
        dated = [PricePeriod(str(each.from_), each.given, str(each.from_) in self._dated) for each in reversed(prices)]
        return [*dated, PricePeriod("", {key: getattr(costs, key) for key in _PRICES}, is_own=True)]

    def otherwise(self, field: KeyField) -> str:
        return ""

    def show(self) -> web.Response:
        if self.since:
            return super().show()
        form = self.stored_form()
        day = self._advised_on or datetime.now(UTC).date()
        is_overtaken = any(period.since >= str(day) for period in self.periods)
        form["from"] = datetime.now(UTC).date() if is_overtaken else day
        return self.render(form)

    def edits(self, changed: Keys) -> Keys:
        now = dict(self.entry) | changed
        given = {key: now[key] for key in _PRICES if now.get(key) is not None}
        if not given:
            raise EntryError(_PRICES[0], "give a fuel price, a carbon price or both")
        other = self._dated.get(now["from"], {}) if now["from"] != self.entry.get("from") else {}
        for key in (key for key in given if other.get(key, given[key]) != given[key]):
            self.new_doubts[key] = (
                f"This day has the price {self.fields[key].text(other[key])} already. Saving replaces it."
            )
        self.place = rf"prices\.{now['from']}\."
        removed = self.edits_to_remove() if self.entry else {}
        return removed | {f"prices.{now['from']}.{key}": price for key, price in given.items()}

    def edits_to_remove(self) -> Keys:
        return {f"prices.{self.since}": None}


_CHARTER_FOLDS = {
    "fuel_price_per_t": "Allowances and fuel",
    "good_weather_wind_kn": "Good weather",
    "idle_days": "Idle clause",
    "exclusions": "Excluded hours",
}


class EditCharter(Editor):
    """A new one, or with `?from=` a stored one."""

    fewest_rows = 4  # two speeds, laden and in ballast
    place = r"charters\.\d+\."
    lead = "Copy the terms from the charter party. Each passage is then judged against them on the ship’s page."

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.since = visit.query("from")
        self.is_gone = bool(self.since) and not self.entry
        self.heading = "Edit a charter" if self.since else "Add a charter"
        self.removal = "Remove this charter" * bool(self.entry)
        self._saved_from = self.since

    @cached_property
    def sections(self) -> list[Section]:
        fields = dict(fields_of(Charter))
        first = [fields.pop(key) for key in ("name", "from", "until", "hire_per_day", "about", "warranties")]
        folds: dict[str, list[KeyField]] = {}
        for key, field in fields.items():
            if key in _CHARTER_FOLDS:
                fold = folds[_CHARTER_FOLDS[key]] = []
            fold.append(field)
        return [Section("", first), *(Section(title, fold, is_folded=True) for title, fold in folds.items())]

    @cached_property
    def entry(self) -> Mapping[str, Any]:
        if (given := self.draft.keys(self.id).get(f"charters.{self.since}")) is None:
            return {}
        charter = Charter.model_validate(given | {"from": self.since})
        return charter.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)

    def otherwise(self, field: KeyField) -> str:
        text = super().otherwise(field)
        return text and f"Default: {text}"

    def edits(self, changed: Keys) -> Keys:
        charter = {key: value for key, value in (dict(self.entry) | changed).items() if value is not None}
        self._saved_from = charter.pop("from")
        if self._saved_from != self.entry.get("from") and f"charters.{self._saved_from}" in self.draft.keys(self.id):
            raise EntryError("from", "another charter begins on this day")
        return (self.edits_to_remove() if self.entry else {}) | {f"charters.{self._saved_from}": charter}

    def edits_to_remove(self) -> Keys:
        return {f"charters.{self.since}": None}

    def field_name(self, key: str) -> str:
        return "from" if key == "charters" else super().field_name(key)

    def doubts(self, ship: Ship) -> doubts.Doubts:
        since = self.since if ship is self.ship else self._saved_from
        charter = next((each for each in ship.charters if str(each.from_) == since), None)
        return doubts.of_charter(ship, charter) if charter else {}

    @property
    def back(self) -> str:
        return f"{super().back}#charters"


def _editor_of(chosen: TermsPage) -> type[Terms]:
    class OneTable(Terms):
        page = chosen

    return OneTable


ROUTES = [
    *Prices.routes("prices"),
    *(route for page in PAGES[1:] for route in _editor_of(page).routes(page.address)),
    *EditCharter.routes("charter"),
]
