"""The [fields] and [fuel] of a draft: each field's likely columns, their units, and what only the user can know."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from fairhull.feeds.columns import OPEN_QUESTION
from fairhull.feeds.fields import DRAUGHTS, FUEL, PERIOD, POSITIONS, SUMMED_OVER_SHAFTS
from fairhull.feeds.fuel_grades import UNDECIDED
from fairhull.feeds.tables import titles
from fairhull.feeds.tables.drafting.draft import YES, Entry, Key, spelled
from fairhull.feeds.tables.drafting.sample import Rule, Sample, add_amount, stated_unit
from fairhull.feeds.tables.layout import own_field
from fairhull.feeds.tables.reading.values import loading_condition, part_of_pair
from fairhull.messages import READING_FIELDS, is_direction

_RELATIVE, _TRUE = r"\b(rel\w*|app\w*|aw[as]|rw[das])\b", r"\b(true|abs\w*|tw[sd])\b"
_QUESTIONS = {"current_to_deg": "is it the direction that the current flows towards? If not, add offset = 180"}

IS_MAIN = "is this the fuel of the main engines only?"


@dataclass
class _Offer:
    columns: list[str]
    questions: list[str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)
    """Further columns, by their keys in the entry."""
    is_words: bool = False


class FieldDraft:
    def __init__(self, sample: Sample, columns: list[str]) -> None:
        self._sample, self._table = sample, sample.header
        self._columns = columns
        self._kinds: dict[str, list[str]] = {}
        for column in columns:
            kind = own_field(column) or titles.kind_of(self._table, column)
            if kind == "draught_m" and self._may_hold(titles.CONDITION, column):
                kind = titles.CONDITION
            if kind and (len(sample.texts(column)) or kind == FUEL) and self._may_hold(kind, column):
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
            rule = Rule({"since_previous": True})
            rule.confirm(["are the totals since the previous row?"])
            yield rule.entry(("fields", PERIOD), ())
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
            offer = _Offer([column], ["is it speed over ground? If it is through water, write stw_kn"])
            offers.setdefault("sog_kn", []).append(offer)
        self._offer_wind(offers)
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
                offer.questions.append("is this one shaft of two? If so, add scale = 2")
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
                offer = _Offer(
                    [column], [f"is it relative wind? If it is true wind, write {names[1]}"] * (kind is None)
                )
                if own is directions and kind is False and self._sample.has_compass_points(column):
                    offer.questions.append("compass points cannot be a relative direction")
                offers.setdefault(names[bool(kind)], []).append(offer)
        if not directions and (both := [column for column in speeds if self._sample.has_compass_points(column)]):
            offers["wind_from_deg"] = [_Offer([column]) for column in both]

    def _entry(self, name: str, offer: _Offer) -> Entry:
        first, names = offer.columns[0], list(map(self._sample.name, offer.columns))
        combined = "sum" if name in (*SUMMED_OVER_SHAFTS, "shaft_generator_kw") else "mean"
        rule = Rule({combined: names} if names[1:] else {"column": names[0]}, [self._sample.range(first)])
        if offer.is_words:
            rule.keys["words"] = dict.fromkeys(("laden", "ballast"), OPEN_QUESTION)
            rule.asked |= {("words", word): (f"the usual {word} draught in m", ()) for word in rule.keys["words"]}
        else:
            add_amount(rule, self._sample, name, offer.columns)
        questions = [*offer.questions, *([_QUESTIONS[name]] if name in _QUESTIONS else [])]
        words = self._sample.words(first)
        is_a_day = 20 < (self._sample.typical(first) or 0) < 26
        if name == PERIOD and not (is_a_day or re.search("steam|stmg|since|elapsed|sailing|period", words)):
            questions.append("are these the hours that each row covers?")
        if name == "water_depth_m" and not re.search("surface", words):
            questions.append("is it measured from the surface, not under the keel?")
        if name == "wave_from_deg" and not (re.search(_TRUE, words) or self._sample.has_compass_points(first)):
            questions.append(
                "is it the compass direction that the waves come from? If it is measured from the bow, add from_bow = "
                "true"
            )
        rule.keys |= {part: self._sample.name(column) for part, column in offer.parts.items()}
        rule.confirm(questions)
        return rule.entry(("fields", name), [*offer.columns, *offer.parts.values()])

    def _fuel(self, offers: dict[str, list[_Offer]]) -> list[Entry]:
        """Grades and other consumers need a section. A lone flow meter is one more field."""
        fuel = FuelDraft(self._sample, self._kinds.get(FUEL, []))
        offers[FUEL] = self._grouped(FUEL, fuel.main)
        if FUEL not in self._table.keys and (fuel.has_grades or (fuel.has_others and len(offers[FUEL]) == 1)):
            del offers[FUEL]
            return list(fuel.entries())
        for offer in offers[FUEL] if not fuel.is_main_named else ():
            offer.questions.append(IS_MAIN)
        offers[FUEL] += [_Offer([column], [IS_MAIN]) for column in fuel.totals]
        return []


class FuelDraft:
    def __init__(self, sample: Sample, columns: list[str]) -> None:
        self._sample = sample
        self.offered = [c for c in columns if not re.search(titles.RUNNING_TOTAL, sample.words(c))] or columns
        by_consumer: dict[str | None, list[str]] = {"main": [], "other": [], "total": [], None: []}
        for column in self.offered:
            by_consumer[titles.consumer_of(sample.words(column))].append(column)
        self.main = by_consumer["main"] or by_consumer[None] or by_consumer["total"]
        self.totals = [column for column in by_consumer["total"] if column not in self.main]
        self.is_main_named, self.has_others = bool(by_consumer["main"]), bool(by_consumer["other"])
        self.has_grades = any(titles.grade_in(sample.words(column)) for column in self.main)
        self._sections = {"main": self._parts(self.main)}
        self._sections |= (
            {"other": self._parts(by_consumer["other"])} if self.has_others else {"total": self._parts(self.totals)}
        )

    def entries(self) -> Iterator[Entry]:
        sample = self._sample
        rules = {column: Rule() for columns in self._sections.values() for column in columns}
        for column, rule in rules.items():
            add_amount(rule, sample, FUEL, [column])
        sample.left_out |= {c: "it may count the same fuel again" for c in self.offered if c not in rules}
        first = next(iter(rules.values()))
        is_shared = all(rule.keys == first.keys for rule in rules.values())
        for name, value in first.keys.items() if is_shared else ():
            if asked := first.asked.get((name,)):
                yield Entry.asking(("fuel", name), asked[0], *asked[1], columns=tuple(rules))
            else:
                yield Entry(("fuel", name), value, notes=tuple(first.notes) if name == "unit" else ())
        if not self.is_main_named:
            yield Entry.asking(("fuel", "confirm"), IS_MAIN, YES, columns=tuple(self.main))
        for section, columns in self._sections.items():
            for column in columns:
                rule = Rule() if is_shared else rules[column]
                rule.notes.insert(0, sample.range(column))
                yield self._with_grade(("fuel", section, sample.name(column)), column, rule)

    def _parts(self, columns: list[str]) -> list[str]:
        """Without a consumer's total beside its grades, and without a rate beside the amounts that give it."""
        words = {column: self._sample.words(column) for column in columns}
        parts = [column for column in columns if not re.search(r"\b(tot|sum|all\b)", words[column])] or columns
        return [column for column in parts if not re.search(r"\b(day|daily|24)\b", words[column])] or parts

    def _with_grade(self, key: Key, column: str, rule: Rule) -> Entry:
        sample, is_short = self._sample, not rule.keys
        grade = titles.grade_in(sample.words(column))
        if grade and grade not in UNDECIDED:
            rule.keys["grade"] = grade
        elif grade:
            rule.ask("grade", f"its grade, which is {UNDECIDED[grade]}")
        else:
            rule.ask("grade", "its grade, or own for the ship's usual fuel:", "hfo", "lfo", "mgo", "lng", "own")
            named = (name for name in sample.header.keys if re.search(r"fuel (type|grade)", sample.words(name)))
            rule.notes += [f"or {spelled({'grade_column': sample.name(name)})}" for name in named]
        entry = rule.entry(key, [column])
        if not is_short:
            return entry
        questions = tuple(replace(question, key=key) for question in entry.questions)
        return replace(entry, value=rule.keys["grade"], questions=questions)
