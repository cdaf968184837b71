"""A reading's fuel by consumer and grade: its one form as text, and the main engines' fuel and the CO₂ that follow."""

from collections.abc import Mapping
from statistics import fmean

import polars as pl

from fairhull.batch import MOMENT
from fairhull.intake import rules
from fairhull_core.fuel import GRADES, UNDECIDED, find_grade, grade_letters, possible_grades

PART_SCHEMA = pl.Schema(
    {"consumer": pl.String(), "grade": pl.String()}
    | dict.fromkeys(("t_per_day", "lcv_mj_kg", "co2_t_per_t", "wtt_g_mj"), pl.Float64())
)
"""The fields of `messages.BurntFuel`."""
USUAL_FUEL = "heavy_fuel_oil"
HAS_MAIN_FUEL = pl.col("fuels").str.contains('"consumer":"main"', literal=True)

_WHICH = [name for name in PART_SCHEMA if name != "t_per_day"]


def as_text(parts: pl.DataFrame, rows: int) -> pl.Series:
    """The column `fuels` of so many readings. Each part has the number of its reading, `row`, and PART_SCHEMA.

    Equal fuel gives equal text, by whichever route it came, so that a repeat is known as one.
    """
    parts = pl.concat([PART_SCHEMA.to_frame(), parts], how="diagonal_relaxed").drop_nulls("t_per_day")
    keys = {name: find_grade(name) or name for name in parts["grade"].unique()}
    texts = (
        parts.with_columns(pl.col("grade").replace(keys))
        .group_by("row", *_WHICH)
        .agg(pl.col("t_per_day").sort().sum())
        .sort("row", *_WHICH)
        .select("row", text=pl.struct(PART_SCHEMA.names()).struct.json_encode().str.replace_all(r',"\w+":null', ""))
        .group_by("row", maintain_order=True)
        .agg(pl.col("text").str.join(","))
    )
    return (
        pl.Series("fuels", dtype=pl.String).extend_constant(None, rows).scatter(texts["row"], "[" + texts["text"] + "]")
    )


def respelled(texts: pl.Series) -> pl.Series:
    """Any JSON of valid parts, in the form of `as_text`."""
    if not texts.count():
        return texts
    return as_text(exploded(texts.to_frame("fuels").with_row_index("row")), len(texts))


def exploded(rows: pl.DataFrame) -> pl.DataFrame:
    parsed = pl.col("fuels").str.json_decode(pl.List(pl.Struct(PART_SCHEMA)))
    return rows.drop_nulls("fuels").with_columns(parsed).explode("fuels").unnest("fuels")


def of_moments(readings: pl.DataFrame) -> pl.DataFrame:
    """`ship`, `time` and `fuels`. As with other values, where readings of one moment differ the larger is used."""
    moments = readings.drop_nulls("fuels").group_by("ship", "time").agg("fuels").with_row_index("row")
    parts = exploded(moments.explode("fuels")).group_by("row", *_WHICH).agg(pl.col("t_per_day").max())
    return moments.select("ship", "time", as_text(parts, len(moments)))


def with_merged_fuel(readings: pl.DataFrame, main_fuels: Mapping[str, str | None]) -> pl.DataFrame:
    """Fills in `fuel_t_per_day` and `co2_t_per_day` where a moment's readings give only `fuels`.

    The first is the main engines' energy, as tonnes of the ship's main fuel. The second is the whole ship's, so it
    needs a total, or some consumer beside the main engines. A grade whose figures are unknown leaves them missing.
    """
    if not readings["fuels"].count():
        return readings
    lacks = {
        name: pl.col("fuels").is_not_null() & pl.col(name).is_null().all().over(MOMENT)
        for name in ("fuel_t_per_day", "co2_t_per_day")
    }
    wanting = readings.filter(pl.any_horizontal(*lacks.values()))
    if wanting.is_empty():
        return readings
    beside = readings.join(_merged(wanting, main_fuels), on=["ship", "time"], how="left", maintain_order="left")
    filled = [
        pl.col(name).fill_null(pl.when(is_lacking, merged.is_between(*rules.limits(name))).then(merged))
        for name, is_lacking in lacks.items()
        for merged in [pl.col(f"{name}_right")]
    ]
    return beside.with_columns(filled).select(readings.columns)


def _merged(readings: pl.DataFrame, main_fuels: Mapping[str, str | None]) -> pl.DataFrame:
    own = pl.col("ship").replace_strict({ship: fuel or USUAL_FUEL for ship, fuel in main_fuels.items()})
    parts = exploded(of_moments(readings)).with_columns(own=own)
    kinds = parts.select("own", "grade", "lcv_mj_kg", "co2_t_per_t", "wtt_g_mj").unique()
    factors = pl.DataFrame([per_tonne(*kind) for kind in kinds.iter_rows()], ["energy", "co2"], orient="row")

    def summed(factor: str, among: pl.Expr) -> pl.Expr:
        amounts = pl.when(pl.col("t_per_day") > 0).then(pl.col("t_per_day") * pl.col(factor)).otherwise(0.0)
        return pl.when(among.any()).then(amounts.filter(among).sum())

    is_main, is_total = pl.col("consumer") == "main", pl.col("consumer") == "total"
    return (
        parts.join(kinds.hstack(factors), on=kinds.columns, nulls_equal=True, maintain_order="left")
        .group_by("ship", "time")
        .agg(
            fuel_t_per_day=summed("energy", is_main),
            co2_t_per_day=pl.coalesce(
                summed("co2", is_total), summed("co2", is_main) + summed("co2", ~is_main & ~is_total)
            ),
        )
    )


def per_tonne(
    own: str, grade: str, lcv_mj_kg: float | None, co2_t_per_t: float | None, wtt_g_mj: float | None
) -> tuple[float, float]:
    """Tonnes of the ship's main fuel, and of CO₂. A name such as VLSFO is that fuel if it can be, or else the mean."""
    name = own if own in UNDECIDED.get(grade_letters(grade), ()) else grade
    grades = possible_grades(name, lcv_mj_kg, co2_t_per_t, wtt_g_mj)
    energy = fmean(each.lcv_mj_kg for each in grades) / GRADES[own].lcv_mj_kg
    if co2_t_per_t is not None and wtt_g_mj is None:  # a biofuel's own factor, as a verifier has agreed it
        return energy, co2_t_per_t
    return energy, fmean(each.cii_co2_t_per_t for each in grades)
