"""Readings of one ship, stream and time: which are repeats, which replace others, and what to warn of."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fairhull.batch import MOMENT, READING_SCHEMA
from fairhull.messages import READING_FIELDS
from fairhull.store.loads import Outcome

_IS_LATEST = pl.col("revised_at").eq_missing(pl.col("revised_at").max().over(MOMENT))
_DATES_NAMED = 5

_CONFLICT = (
    "readings of {ship} differ from others of the same times, on {dates}. Both are kept, and the larger value is used. "
    "To correct the stored readings, replay the correct file with --replace, or send them with revised_at"
)
_OUTDATED = (
    "readings of {ship} on {dates} are not used, because a later revision is stored. "
    "To use them, replay them with --replace"
)
_BLANKED = (
    "corrected readings of {ship} on {dates} have no {fields}, so the earlier values were removed. "
    "A correction replaces the whole reading"
)


def latest(readings: pl.DataFrame) -> pl.DataFrame:
    """Of each moment, the readings of its latest revision."""
    return readings.filter(_IS_LATEST) if readings["revised_at"].count() else readings


@dataclass(frozen=True)
class Changes:
    new: pl.DataFrame
    """To be stored."""
    companions: pl.DataFrame
    """Stored readings that the new ones merge with."""
    replaced: pl.DataFrame
    """Stored readings that are to go."""
    warnings: list[str]


def compare(batch: pl.DataFrame, stored: pl.DataFrame) -> Changes:
    """What a batch changes, given the stored readings of its moments."""
    nothing = batch.clear()
    if stored.is_empty() and not batch.select(MOMENT).is_duplicated().any():
        return Changes(batch, nothing, nothing, [])
    unseen = batch.unique(maintain_order=True).join(stored, on=READING_SCHEMA.names(), how="anti", nulls_equal=True)
    stored = stored.join(unseen, on=MOMENT, how="semi")
    rivals = pl.concat([stored.with_columns(is_stored=True), unseen.with_columns(is_stored=False)])
    rivals = rivals.with_columns(wins=_IS_LATEST)

    def part(*, is_stored: bool, wins: bool) -> pl.DataFrame:
        return rivals.filter(is_stored=is_stored, wins=wins).drop("is_stored", "wins")

    new, kept = part(is_stored=False, wins=True), part(is_stored=True, wins=True)
    replaced = part(is_stored=True, wins=False)
    companions = kept.join(new, on=MOMENT, how="semi")
    warnings = [
        *_warnings(_CONFLICT, _conflicting(pl.concat([companions, new]))),
        *_warnings(_OUTDATED, _differing(part(is_stored=False, wins=False), kept)),
        *_warnings(_BLANKED, _blanked(replaced, new)),
    ]
    return Changes(new, companions, replaced, warnings)


def outcomes(batch: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """The batch with each reading's `outcome`. Both frames have a `digest`. A reading that only fills gaps is new."""
    if stored.is_empty() and not batch.select(MOMENT).is_duplicated().any():
        return batch.with_columns(outcome=pl.lit(Outcome.NEW.value))
    rivals = pl.concat([stored.with_columns(is_stored=True), batch.with_columns(is_stored=False)], how="diagonal")
    is_stored, version = pl.col("is_stored"), [*MOMENT, "digest"]
    rivals = rivals.with_columns(wins=_IS_LATEST, is_repeat=~pl.struct(version).is_first_distinct())
    rivals = rivals.with_columns(stands=pl.col("wins").any().over(version))
    conflicts = _conflicting(rivals.filter("wins")).select(MOMENT)
    replacements = rivals.filter(is_stored, ~pl.col("stands")).select(MOMENT)
    changed = pl.concat([conflicts, replacements]).unique().with_columns(is_changed=True)
    outcome = (
        pl.when(~pl.col("stands"))
        .then(pl.lit(Outcome.OUTDATED.value))
        .when("is_repeat")
        .then(pl.lit(Outcome.REPEATED.value))
        .when("is_changed")
        .then(pl.lit(Outcome.CHANGED.value))
        .otherwise(pl.lit(Outcome.NEW.value))
    )
    return rivals.filter(~is_stored).join(changed, on=MOMENT, how="left").select(*batch.columns, outcome=outcome)


def name_days(times: pl.Series) -> str:
    days = times.dt.date().unique().sort().cast(pl.String).to_list()
    return ", ".join(days) if len(days) <= _DATES_NAMED else f"{len(days)} days from {days[0]} to {days[-1]}"


def disagree() -> pl.Expr:
    """Whether a moment's readings have different values for one field."""
    return pl.any_horizontal(pl.col(name).max() != pl.col(name).min() for name in READING_FIELDS).fill_null(False)


def _conflicting(readings: pl.DataFrame) -> pl.DataFrame:
    shared = readings.filter(readings.select(MOMENT).is_duplicated())
    return shared.group_by(MOMENT).agg(conflicting=disagree()).filter("conflicting")


def _beside(readings: pl.DataFrame, winners: pl.DataFrame) -> pl.DataFrame:
    return readings.join(winners.group_by(MOMENT).agg(pl.col(READING_FIELDS).max()), on=MOMENT, suffix="_won")


def _differing(outdated: pl.DataFrame, winners: pl.DataFrame) -> pl.DataFrame:
    differs = (pl.col(name).is_not_null() & pl.col(name).ne_missing(pl.col(f"{name}_won")) for name in READING_FIELDS)
    return _beside(outdated, winners).filter(pl.any_horizontal(differs))


def _blanked(replaced: pl.DataFrame, winners: pl.DataFrame) -> pl.DataFrame:
    """With a row for each `field` that had a value and has none now."""
    lost = {name: pl.col(name).is_not_null() & pl.col(f"{name}_won").is_null() for name in READING_FIELDS}
    by_field = _beside(replaced, winners).select("ship", "time", **lost)
    return by_field.unpivot(index=["ship", "time"], variable_name="field").filter("value")


def _warnings(template: str, readings: pl.DataFrame) -> Iterator[str]:
    for (ship,), rows in readings.sort("ship").group_by("ship", maintain_order=True):
        fields = rows.get_column("field", default=pl.Series(dtype=pl.String)).unique().sort()
        yield template.format(ship=ship, dates=name_days(rows["time"]), fields=" or ".join(fields))
