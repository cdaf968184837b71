"""The [fields] and [fuel] of a draft: each field's likely columns, their units, and what only the user can know."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product

from fairhull.feeds.columns import OPEN_QUESTION
from fairhull.feeds.fields import DRAUGHTS, FUEL, OFF_PASSAGE, PERIOD, POSITIONS, POWER, SUMMED_OVER_SHAFTS, VECTORS
from fairhull.feeds.fuel_grades import choice_left_by, listed_blend
from fairhull.feeds.quality import good_qualities
from fairhull.feeds.tables import titles
from fairhull.feeds.tables.drafting.draft import YES, Doubt, Entry, Key
from fairhull.feeds.tables.drafting.sample import Rule, Sample, add_amount, stated_unit
from fairhull.feeds.tables.layout import own_field
from fairhull.feeds.tables.reading.values import loading_condition, part_of_pair
from fairhull.feeds.tables.titles import BRACKETS
from fairhull.feeds.weather.products import VARIABLES, Variable
from fairhull.messages import READING_FIELDS, is_direction
from fairhull.tabular.table import key as key_of
from fairhull.tabular.units import PERCENT, own_unit
from fairhull_core.fuel import GRADES

_RELATIVE, _TRUE = r"\b(rel\w*|app\w*|aw[as]|rw[das])\b", r"\b(true|abs\w*|tw[sd])\b"
_TOWARDS = Doubt(
    "is it the direction that the current flows towards?",
    "If not, add offset = 180",
    ("Yes", "No, the one that it comes from"),
    {"offset": 180},
)
_OVER_GROUND = Doubt(
    "is it speed over ground?", "If it is through water, write stw_kn", ("Yes", "No, through water"), field="stw_kn"
)
_ONE_SHAFT = Doubt("is this one shaft of two?", "If so, add scale = 2", ("No", "Yes, so count it twice"), {"scale": 2})
_FROM_NORTH = Doubt(
    "is it the compass direction that the waves come from?",
    "If it is measured from the bow, add from_bow = true",
    ("Yes", "No, it is measured from the bow"),
    {"from_bow": True},
)
_WHOLE_DEGREES = Doubt("these are whole degrees.", "If other columns have the rest, add minutes and hemisphere")

_AXES = {"east": r"u|east\w*|zonal", "north": r"v|north\w*|meridional"}
_EVERYDAY_NAMES = ("u", "v", "ws", "wdir", "wind_speed", "hs", "water_temp", "sea_water_temperature", "sea_water_speed")
_AT_THE_START = r"\b(open\w*|start\w*|begin\w*|initial|prev\w*|last|yesterday|b f|brought)\b"
IS_MAIN = "is this the fuel of the main engines only?"
_IS_ALL = "no fuel was found for main engines. Is this all the ship's fuel, as on a diesel-electric ship?"
ONLY_STOCKS = (
    "the fall of the fuel remaining on board (ROB), with the bunkers, gives the whole ship's consumption and CO₂, but "
    "not the main engines'. To judge the hull by it, what do generators and boilers burn at sea, in tonnes a day?"
)
_CERTIFICATE = "a biofuel counts as fossil until [fuel.grades] gives the wtt_g_mj of its certificate"


@dataclass
class _Offer:
    columns: list[str]
    questions: list[Doubt | str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)
    """Further columns, by their keys in the entry."""
    is_words: bool = False


def named_weather(sample: Sample, columns: list[str]) -> Iterator[Entry]:
    """Weather under the names of the providers' grids, as when ERA5 is saved as a table, and any components."""
    found: dict[str, tuple[str, Variable]] = {}
    bare = {
        key_of(BRACKETS.sub("", sample.header.titles[column])): column
        for column in columns
        if len(sample.numbers(column))
    }
    for variable in VARIABLES:
        names = (
            name for name in (*variable.short_names, *variable.standard_names) if key_of(name) not in _EVERYDAY_NAMES
        )
        if not variable.is_frequency and (column := next((bare[key_of(n)] for n in names if key_of(n) in bare), None)):
            found.setdefault(variable.quantity, (column, variable))
    parts = {quantity: column for quantity, (column, _) in found.items()}
    for column in bare.values():
        for subject, axis in product(("wind", "current"), _AXES):
            if re.search(
                rf"^(?!.*(rel|app|gust|stress|dir))(?=.*\b{subject[:4]}).*\b({_AXES[axis]})\b", sample.words(column)
            ):
                parts.setdefault(f"{subject}_{axis}_ms", column)
    for subject, speed, direction in (("wind", *VECTORS[:2]), ("current", *VECTORS[2:])):
        if len(axes := {axis: parts[name] for axis in _AXES if (name := f"{subject}_{axis}_ms") in parts}) == 2:
            keys, first = {axis: sample.name(column) for axis, column in axes.items()}, axes["east"]
            rule = Rule(dict(keys))
            if f"{subject}_east_ms" in found and stated_unit(sample, speed, first) is None:
                rule.keys["unit"] = "m/s"
            else:
                add_amount(rule, sample, speed, list(axes.values()))
            yield rule.entry(("fields", speed), axes.values())
            yield Entry(("fields", direction), keys, tuple(axes.values()))
            found = {quantity: each for quantity, each in found.items() if not quantity.startswith(subject)}
    for quantity, (column, variable) in found.items():
        if (name := quantity.replace("current_speed_ms", "current_speed_kn")) in READING_FIELDS:
            usual = (
                "m/s"
                if quantity.endswith("_ms")
                else "K"
                if name == "water_temp_c" and (sample.typical(column) or 0) > 200
                else own_unit(name)
            )
            rule = Rule(
                {"column": sample.name(column), "unit": stated_unit(sample, name, column) or usual},
                [sample.range(column)],
            )
            rule.keys |= {"scale": round(variable.factor, 4)} if variable.factor != 1 else {}
            rule.keys |= {"offset": variable.offset} if variable.offset else {}
            yield rule.entry(("fields", name), [column])


def since_previous() -> Entry:
    """For totals in a table that gives no hours."""
    rule = Rule({"since_previous": True})
    rule.confirm(["are the totals since the previous row?"])
    return rule.entry(("fields", PERIOD), ())


class FieldDraft:
    def __init__(self, sample: Sample, columns: list[str]) -> None:
        self._sample, self._table = sample, sample.header
        self._columns = columns
        qualities = [column for column in columns if titles.worth_of(self._table, column) == "quality"]
        self._qualities = [column for column in qualities if _are_qualities(sample, column)]
        self._kinds: dict[str, list[str]] = {}
        for column in (column for column in columns if column not in qualities):
            kind = own_field(column) or titles.kind_of(self._table, column)
            if kind == "draught_m" and self._may_hold(titles.CONDITION, column):
                kind = titles.CONDITION
            if kind and (len(sample.texts(column)) or kind in (FUEL, titles.BUNKERS)) and self._may_hold(kind, column):
                self._kinds.setdefault(kind, []).append(column)

    def entries(self) -> Iterator[Entry]:
        offers = self._offers()
        fuel = self._fuel(offers)
        given = {own_field(column) for column in self._table.keys if column not in self._columns}
        entries = {
            name: Entry.one_of([self._entry(name, offer) for offer in offers[name]])
            for name in READING_FIELDS
            if offers.get(name) and name not in given
        }
        if self._sample.has_totals and PERIOD not in given | entries.keys():
            yield since_previous()
        yield from (entries[name] for name in sorted(entries, key=lambda name: name != PERIOD))
        yield from fuel

    def _may_hold(self, kind: str, column: str) -> bool:
        texts = self._sample.texts(column)
        if kind == titles.CONDITION:
            return any(map(loading_condition, texts.unique().head(20)))
        may_be_words = kind in (
            *POSITIONS,
            titles.POSITION,
            titles.WIND_SPEED,
            titles.WIND_DIRECTION,
            "wave_height_m",
            PERIOD,
            OFF_PASSAGE,
        )
        return may_be_words or is_direction(kind) or texts.is_empty() or bool(texts.str.contains(r"^\W*\d").any())

    def _offers(self) -> dict[str, list[_Offer]]:
        kinds = self._kinds
        offers = {name: self._grouped(name, columns) for name, columns in kinds.items() if name in READING_FIELDS}
        for name in POSITIONS:
            parts = titles.parts_of_position(self._table, name, self._columns)
            degrees = [column for column in kinds.get(name, ()) if column not in parts.values()]
            offers[name] = [_Offer([column], parts=parts) for column in degrees]
            if not offers[name]:
                both = [c for c in kinds.get(titles.POSITION, ()) if part_of_pair(self._sample.texts(c), name).count()]
                offers[name] = [_Offer([column]) for column in both]
        for column in kinds.get(titles.SPEED, ()):
            offers.setdefault("sog_kn", []).append(_Offer([column], [_OVER_GROUND]))
        self._offer_wind(offers)
        offers[POWER] = offers.get(POWER) or self._grouped(POWER, kinds.get(titles.LOAD, []))
        if stops := kinds.get(OFF_PASSAGE):  # steaming hours leave them out already
            is_steaming = all(re.search("steam|stmg|sailing|sea", self._sample.words(c)) for c in kinds.get(PERIOD, ()))
            doubt = "are these hours a part of period_h?"
            offers[OFF_PASSAGE] = [] if is_steaming and kinds.get(PERIOD) else [_Offer(stops, [doubt])]
        swell, waves = kinds.get(titles.SWELL, []), offers.setdefault("wave_height_m", [])
        if waves and len(swell) == 1 and (unit := stated_unit(self._sample, "wave_height_m", swell[0])) in ("m", None):
            for offer in (
                offer for offer in waves if re.search(r"\bseas?\b|wind|douglas", self._sample.words(offer.columns[0]))
            ):
                offer.parts["swell"] = swell[0]
                offer.questions += [] if unit else ["is the swell in metres?"]
        elif not waves:
            waves += [_Offer([column], ["this is the swell only, without wind waves"]) for column in swell]
        ends = [name for name in DRAUGHTS[1:] if offers.get(name) or name in self._table.keys]
        if len(ends) == 2:
            offers["draught_m"] = []
        elif ends and offers.get(ends[0]):
            offers[ends[0]][0].questions.append("no column was found for the draught at the other end")
        elif not offers.get("draught_m"):
            offers["draught_m"] = [_Offer([column], is_words=True) for column in kinds.get(titles.CONDITION, ())]
        return offers

    def _grouped(self, name: str, columns: list[str]) -> list[_Offer]:
        """Port goes with starboard, and engine 1 with engine 2."""
        if not name.startswith(("shaft", "rudder", "fuel", "draught")):
            return [_Offer([column]) for column in columns]
        offers, rest = [], list(columns)
        while rest:
            first = rest.pop(0)
            if twin := titles.other_side(self._table, first, rest):
                offer = _Offer([first, twin])
            else:
                offer = _Offer([first, *(c for c in rest if titles.are_numbered_alike(self._table, [first, c]))])
                offer.questions += ["do all these columns belong to the propulsion?"] * (len(offer.columns) > 1)
            if (
                len(offer.columns) == 1
                and name in SUMMED_OVER_SHAFTS
                and re.search(r"\b(port|stbd?|starboard|sb)\b", self._sample.words(first))
            ):
                offer.questions.append(_ONE_SHAFT)
            offers.append(offer)
            rest = [column for column in rest if column not in offer.columns]
        return offers

    def _offer_wind(self, offers: dict[str, list[_Offer]]) -> None:
        """Beaufort and compass points are true wind. A speed and a direction that stand alone are of one kind."""
        speeds, directions = (self._kinds.get(kind, []) for kind in (titles.WIND_SPEED, titles.WIND_DIRECTION))
        is_true: dict[str, bool | None] = {}
        for column in (*speeds, *directions):
            words = self._sample.words(column)
            says_true = re.search(f"{_TRUE}|{titles.FORCE}", words) or self._sample.has_compass_points(column)
            is_true[column] = False if re.search(_RELATIVE, words) else True if says_true else None
        for own, partners, names in (
            (speeds, directions, ("wind_rel_speed_ms", "wind_speed_ms")),
            (directions, speeds, ("wind_rel_dir_deg", "wind_from_deg")),
        ):
            for column in own:
                kinds = {is_true[partner] for partner in partners} - {is_true[other] for other in own} - {None}
                kind = kinds.pop() if is_true[column] is None and len(kinds) == 1 else is_true[column]
                advice = f"If it is true wind, write {names[1]}"
                doubt = Doubt("is it relative wind?", advice, ("Yes", "No, true wind"), field=names[1])
                offer = _Offer([column], [doubt] * (kind is None))
                if own is directions and kind is False and self._sample.has_compass_points(column):
                    offer.questions.append("compass points cannot be a relative direction")
                offers.setdefault(names[bool(kind)], []).append(offer)
        if not directions and (both := [column for column in speeds if self._sample.has_compass_points(column)]):
            offers["wind_from_deg"] = [_Offer([column]) for column in both]

    def _entry(self, name: str, offer: _Offer) -> Entry:
        first, names = offer.columns[0], list(map(self._sample.name, offer.columns))
        is_share = stated_unit(self._sample, name, first) == PERCENT
        combined = (
            "sum" if name in (*SUMMED_OVER_SHAFTS, "shaft_generator_kw", OFF_PASSAGE) and not is_share else "mean"
        )
        rule = Rule({combined: names} if names[1:] else {"column": names[0]}, [self._sample.range(first)])
        if offer.is_words:
            rule.keys["words"] = dict.fromkeys(("laden", "ballast"), OPEN_QUESTION)
            rule.asked |= {("words", word): (f"the usual {word} draught in m", ()) for word in rule.keys["words"]}
        else:
            add_amount(rule, self._sample, name, offer.columns)
        questions = [*offer.questions, *[_TOWARDS] * (name == "current_to_deg")]
        words = self._sample.words(first)
        is_a_day = 20 < (self._sample.typical(first) or 0) < 26
        if name == PERIOD and not (is_a_day or re.search("steam|stmg|since|elapsed|sailing|period", words)):
            questions.append("are these the hours that each row covers?")
        rule.notes += ["of mcr_kw in the fleet file"] * is_share
        if name in POSITIONS and "minutes" not in offer.parts and self._lacks_minutes(first):
            questions.append(_WHOLE_DEGREES)
        if quality := self._quality_of(first):
            offer.parts = offer.parts | {"quality": quality}
        if name == "water_depth_m" and not re.search("surface", words):
            questions.append("is it measured from the surface, not under the keel?")
        if name == "wave_from_deg" and not (re.search(_TRUE, words) or self._sample.has_compass_points(first)):
            questions.append(_FROM_NORTH)
        rule.keys |= {part: self._sample.name(column) for part, column in offer.parts.items()}
        rule.confirm(questions)
        return rule.entry(("fields", name), [*offer.columns, *offer.parts.values()])

    def _lacks_minutes(self, column: str) -> bool:
        texts = self._sample.texts(column)
        return texts.n_unique() > 2 and texts.str.contains(r"^\d{1,3}$").all()

    def _quality_of(self, column: str) -> str | None:
        """The column that is named after this one, as "Power quality" is, or else the whole row's."""
        own = self._sample.words(column).split()
        for of_row in (False, True):
            for other in self._qualities:
                rest = titles.QUALITY.sub("", self._sample.words(other)).split()
                if set(rest) <= {"opc", "ua", "data"} if of_row else rest and rest == own[: len(rest)]:
                    return other
        return None

    def _fuel(self, offers: dict[str, list[_Offer]]) -> list[Entry]:
        """Grades and other consumers need a section. A lone flow meter is one more field."""
        fuel = FuelDraft(self._sample, self._kinds)
        offers[FUEL] = self._grouped(FUEL, fuel.main)
        has_power = bool(offers.get(POWER)) or POWER in self._table.keys
        is_all = not fuel.main and (bool(fuel.stocks) or (fuel.has_others and has_power))
        has_parts = (fuel.has_others or bool(fuel.stocks)) and len(offers[FUEL]) == 1
        if FUEL not in self._table.keys and (fuel.has_grades or has_parts or is_all):
            del offers[FUEL]
            return list(fuel.entries())
        for offer in offers[FUEL] if not fuel.is_main_named else ():
            offer.questions.append(IS_MAIN)
        offers[FUEL] += [_Offer([column], [IS_MAIN]) for column in fuel.totals]
        return []


def _are_qualities(sample: Sample, column: str) -> bool:
    """A "Status" that always says "At sea" is none."""
    texts = set(sample.texts(column).unique().head(1000))
    return bool(good_qualities({*texts, "?", "??"}, column))


class FuelDraft:
    def __init__(self, sample: Sample, kinds: dict[str, list[str]]) -> None:
        self._sample, self._bunkers, columns = sample, kinds.get(titles.BUNKERS, []), kinds.get(FUEL, [])
        self._namings = [
            column
            for column in sample.header.keys
            if re.search(r"\b(fuel|fo|me|ae) (type|grade|kind)|^grade$|(type|grade) of fuel", sample.words(column))
            and len(sample.texts(column))
        ]
        self.offered = [c for c in columns if not re.search(titles.RUNNING_TOTAL, sample.words(c))] or columns
        by_consumer: dict[str | None, list[str]] = {"main": [], "other": [], "total": [], None: []}
        for column in self.offered:
            by_consumer[titles.section_of(sample.words(column))].append(column)
        self.main = by_consumer["main"] or by_consumer[None] or by_consumer["total"]
        self.totals = [column for column in by_consumer["total"] if column not in self.main]
        self.is_main_named, self.has_others = bool(by_consumer["main"]), bool(by_consumer["other"])
        self.has_grades = any(titles.grade_in(sample.words(column)) or self._naming(column) for column in self.main)
        self._sections = {"main": self._parts(self.main)}
        self._sections |= (
            {"other": self._parts(by_consumer["other"])} if self.has_others else {"total": self._parts(self.totals)}
        )
        if self.has_others and not self.main:  # generators alone drive a diesel-electric ship
            self._sections = {"total": self._sections["other"]}
        at_the_end = [
            column for column in kinds.get(titles.STOCK, ()) if not re.search(_AT_THE_START, sample.words(column))
        ]
        self.stocks = self._sections["remaining"] = self._parts(at_the_end)

    def entries(self) -> Iterator[Entry]:
        sample = self._sample
        rules = {column: Rule() for columns in self._sections.values() for column in columns}
        for column, rule in rules.items():
            add_amount(rule, sample, FUEL, [column], may_be_counter=column not in self.stocks)
        sample.left_out |= {c: "it may count the same fuel again" for c in self.offered if c not in rules}
        first = next(iter(rules.values()))
        is_shared = all(rule.keys == first.keys for rule in rules.values())
        for name, value in first.keys.items() if is_shared else ():
            if asked := first.asked.get((name,)):
                yield Entry.asking(("fuel", name), asked[0], *asked[1], columns=tuple(rules))
            else:
                yield Entry(("fuel", name), value, notes=tuple(first.notes) if name == "unit" else ())
        if not self.main and not self.has_others:
            yield Entry.asking(("fuel", "auxiliary_t_per_day"), ONLY_STOCKS, columns=tuple(rules))
        elif not self.main:
            yield Entry.asking(("fuel", "confirm"), _IS_ALL, YES, columns=tuple(rules))
        elif not self.is_main_named:
            yield Entry.asking(("fuel", "confirm"), IS_MAIN, YES, columns=tuple(self.main))
        for section, columns in self._sections.items():
            for column in columns:
                rule = Rule() if is_shared else rules[column]
                rule.notes.insert(0, sample.range(column))
                bunkers = self._bunkers_of(column) if section == "remaining" else []
                rule.keys |= {"bunkered": sample.name(bunkers[0])} if bunkers else {}
                self._bunkers = [each for each in self._bunkers if each not in bunkers]
                if section == "remaining" and self._shares_its_grade(column):
                    rule.confirm(["is this other fuel than the stock of the same grade above, as in another tank?"])
                yield self._with_grade(("fuel", section, sample.name(column)), column, rule, bunkers)
        named = {naming for column in rules if (naming := self._naming(column))}
        words = {
            word: naming
            for naming in sorted(named)
            for word in sample.texts(naming).unique(maintain_order=True).head(20)
        }
        for word, naming in words.items():
            if listed_blend(word) is None or choice_left_by(word):
                text = f"its grade, which is {choice_left_by(word) or 'not known'}"
                yield Entry.asking(("fuel", "grades", word), text, columns=(naming,))

    def _naming(self, column: str) -> str | None:
        """The column that names the grade of this one in each row: its consumer's, or the only one."""
        if titles.grade_in(self._sample.words(column)):
            return None
        section = titles.section_of(self._sample.words(column))
        fitting = [name for name in self._namings if titles.section_of(self._sample.words(name)) == section]
        fitting = fitting or [name for name in self._namings if not titles.section_of(self._sample.words(name))]
        return fitting[0] if len(fitting) == 1 else None

    def _shares_its_grade(self, stock: str) -> bool:
        grades = [titles.grade_in(self._sample.words(column)) for column in self.stocks]
        place = self.stocks.index(stock)
        return bool(grades[place]) and grades[place] in grades[:place]

    def _bunkers_of(self, stock: str) -> list[str]:
        def grade(column: str) -> str | None:
            return titles.grade_in(self._sample.words(column))

        is_only = len(self._sections["remaining"]) == 1
        return [column for column in self._bunkers if grade(column) == grade(stock) or (is_only and not grade(column))][
            :1
        ]

    def _parts(self, columns: list[str]) -> list[str]:
        """Without a consumer's total beside its grades, and without a rate beside the amounts that give it."""
        words = {column: self._sample.words(column) for column in columns}
        parts = [column for column in columns if not re.search(r"\b(tot|sum|all\b)", words[column])] or columns
        return [column for column in parts if not re.search(r"\b(day|daily|24)\b", words[column])] or parts

    def _with_grade(self, key: Key, column: str, rule: Rule, more: list[str]) -> Entry:
        sample = self._sample
        grade = titles.grade_in(sample.words(column))
        blend, naming = listed_blend(grade or ""), self._naming(column)
        if grade and (choice := choice_left_by(grade)):
            rule.ask("grade", f"its grade, which is {choice}")
        elif blend is not None:
            rule.keys["grade"] = grade
            rule.notes += [_CERTIFICATE] * any(
                GRADES[each.grade].fossil is not None for each in blend if each.grade in GRADES
            )
        elif naming:
            rule.keys["grade_column"] = sample.name(naming)
        else:
            rule.ask("grade", "its grade, or own for the ship's usual fuel:", "hfo", "lfo", "mgo", "lng", "own")
            rule.notes += [_CERTIFICATE] * bool(grade)
        entry = rule.entry(key, [column, *more, *([naming] if naming and "grade_column" in rule.keys else [])])
        if list(rule.keys) != ["grade"]:
            return entry
        questions = tuple(replace(question, key=key) for question in entry.questions)
        return replace(entry, value=rule.keys["grade"], questions=questions)
