"""The [fuel] of a draft: which consumer each column belongs to, and its grade."""

import re
from collections.abc import Iterator

from fairhull.feeds.fields import FUEL
from fairhull.feeds.fuel_grades import UNDECIDED
from fairhull.feeds.tables import guesses
from fairhull.feeds.tables.draft_units import amount_keys
from fairhull.feeds.tables.sample import ASK, Sample, inline, quoted

IS_MAIN = "is this the fuel of the main engines only?"
_ANY_GRADE = "hfo, lfo, mgo, lng, or own for the ship's usual fuel"


class FuelDraft:
    def __init__(self, sample: Sample, columns: list[str]) -> None:
        self._sample = sample
        self.offered = [c for c in columns if not re.search(guesses.RUNNING_TOTAL, sample.words(c))] or columns
        by_consumer: dict[str | None, list[str]] = {"main": [], "other": [], "total": [], None: []}
        for column in self.offered:
            by_consumer[guesses.consumer_of(sample.words(column))].append(column)
        self.main = by_consumer["main"] or by_consumer[None] or by_consumer["total"]
        self.totals = [column for column in by_consumer["total"] if column not in self.main]
        self.is_main_named, self.has_others = bool(by_consumer["main"]), bool(by_consumer["other"])
        self.has_grades = any(guesses.grade_in(sample.words(column)) for column in self.main)
        self._sections = {"main": self._parts(self.main)}
        self._sections |= (
            {"other": self._parts(by_consumer["other"])} if self.has_others else {"total": self._parts(self.totals)}
        )

    def lines(self) -> Iterator[str]:
        sample = self._sample
        notes: dict[str, list[str]] = {column: [] for columns in self._sections.values() for column in columns}
        amounts = {column: amount_keys(sample, FUEL, [column], notes[column]) for column in notes}
        first = next(iter(amounts))
        is_shared = all(keys == amounts[first] for keys in amounts.values())
        yield from ("", "[fuel]")
        for name, value in amounts[first].items() if is_shared else ():
            yield f"{name} = {value}" + (f" # {'; '.join(notes[first])}" if name == "unit" and notes[first] else "")
        if not self.is_main_named:
            yield f"confirm = {ASK} # {IS_MAIN}"
        for section, columns in self._sections.items():
            yield from ("", f"[fuel.{section}]") if columns else ()
            for column in columns:
                grade, advice = self._grade(column)
                rule = grade if is_shared else inline({"grade": grade} | amounts[column])
                remarks = [sample.range(column), *([] if is_shared else notes[column]), *advice]
                yield f"{sample.name(column)} = {rule} # {'; '.join(remarks)}"
        for column in (column for column in self.offered if column not in notes):
            yield (
                f"# {sample.name(column)} ({sample.range(column)}) is left out, because it may count the same fuel "
                "again"
            )

    def _parts(self, columns: list[str]) -> list[str]:
        """Without a consumer's total beside its grades, and without a rate beside the amounts that give it."""
        words = {column: self._sample.words(column) for column in columns}
        parts = [column for column in columns if not re.search(r"\b(tot|sum|all\b)", words[column])] or columns
        return [column for column in parts if not re.search(r"\b(day|daily|24)\b", words[column])] or parts

    def _grade(self, column: str) -> tuple[str, list[str]]:
        grade = guesses.grade_in(self._sample.words(column))
        if grade and grade not in UNDECIDED:
            return quoted(grade), []
        named = [name for name in self._sample.header.keys if re.search(r"fuel (type|grade)", self._sample.words(name))]
        by_column = [f"or {{ grade_column = {self._sample.name(name)} }}" for name in named if not grade]
        return ASK, [f"its grade: {UNDECIDED[grade] if grade else _ANY_GRADE}", *by_column]
