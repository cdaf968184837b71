"""What blocks and legs keep of their samples beside the means: fuel by grade, and whose weather it was."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import polars as pl

from fairhull.intake import fuels
from fairhull.pipeline.blocks import BLOCK
from fairhull.pipeline.expected import Models
from fairhull_core.decisions.legs import Graded
from fairhull_core.fuel import GRADES
from fairhull_core.trade.carbon import Fuel

SOURCE_SCHEMA = pl.Schema({"weather_from_feed": pl.Float32(), "fuels": pl.String()})
PROPELLING = ("main", "total")
_per_tonne = lru_cache(maxsize=1024)(fuels.per_tonne)
_BLOCK_HOURS = BLOCK.total_seconds() / 3600


def with_sources(blocks: pl.DataFrame, samples: pl.DataFrame) -> pl.DataFrame:
    """Adds SOURCE_SCHEMA to the blocks of these samples. Both are sorted by ship and time."""
    if samples.is_empty():
        return blocks.hstack(SOURCE_SCHEMA.to_frame())
    sizes = blocks["samples"].to_numpy()
    firsts = np.cumsum(sizes) - sizes
    from_feed = np.bitwise_or.reduceat(samples["weather_from_feed"].fill_null(0).cast(pl.Int8).to_numpy(), firsts)
    if not samples["fuels"].count() or sizes.max() == 1:
        by_grade = samples["fuels"].gather(firsts)
    else:
        by_grade = _mean_fuels(samples.with_columns(row=np.repeat(np.arange(len(blocks)), sizes)), len(blocks))
    return blocks.with_columns(pl.Series("weather_from_feed", from_feed, pl.Float32), by_grade)


def _mean_fuels(samples: pl.DataFrame, blocks: int) -> pl.Series:
    """Of a block's reports, if it has any, since it then stands for their hours. See `blocks._of_reports`."""
    is_report = (pl.col("period_h") >= _BLOCK_HOURS).fill_null(False)
    follows = pl.col("period_h").is_not_null() & (pl.col("time") > pl.col("time").filter(is_report).max().over("row"))
    has_report = is_report.any().over("row")
    weighed = (
        samples.filter(~has_report | is_report | follows)
        .drop_nulls("fuels")
        .select("row", "fuels", weight=pl.when(has_report).then("period_h").otherwise(1.0))
        .with_columns(pl.col("weight") / pl.col("weight").sum().over("row"))
    )
    parts = fuels.exploded(weighed).with_columns(pl.col("t_per_day") * pl.col("weight"))
    return fuels.as_text(parts.drop("weight"), blocks)


def graded(blocks: pl.DataFrame, models: Models) -> Graded:
    ratios = np.ones(len(blocks))
    if not blocks["fuels"].count():
        return Graded(ratios == 0, ratios == 0, ratios)
    for place, ship, text in blocks.select("ship", "fuels").with_row_index().drop_nulls().iter_rows():
        ratios[place] = _co2_ratio(models.ships[ship].fuel or fuels.USUAL_FUEL, text)
    has_main, has_others = (
        blocks["fuels"].str.contains(f'"consumer":"({consumers})"').fill_null(False).to_numpy()
        for consumers in ("main|total", "auxiliary|boiler|other|total")
    )
    return Graded(has_main, has_others, ratios)


def _co2_ratio(own: str, text: str) -> float:
    """As the CII counts CO₂. It is 1 where a grade is unknown."""
    energy = co2 = 0.0
    for fuel, rate in rates_t_per_day(text).items():
        if rate and fuel.consumer in PROPELLING:
            energy_per_t, co2_per_t = _per_tonne(own, *fuel[1:])
            energy, co2 = energy + rate * energy_per_t, co2 + rate * co2_per_t
    ratio = co2 / (energy * GRADES[own].co2_t_per_t or math.nan)
    return 1.0 if math.isnan(ratio) else ratio


def rates_t_per_day(text: str) -> dict[Fuel, float]:
    """Of a block's `fuels`. A total holds all other consumers, so it stands alone."""
    rates = {Fuel(*map(part.get, Fuel._fields)): part["t_per_day"] for part in json.loads(text)}
    return {fuel: rate for fuel, rate in rates.items() if fuel.consumer == "total"} or rates


def of_legs(texts: pl.Series, graded_hours: Sequence[Mapping[int, float] | None]) -> pl.Series:
    """The column `fuels` of legs, from the blocks' and from the hours for which each leg takes each block's."""
    of_block = texts.to_list() if texts.count() else []
    found = []
    for hours in graded_hours:
        tonnes = defaultdict(list)
        for block, block_hours in (hours or {}).items():
            for fuel, rate in rates_t_per_day(of_block[block]).items():
                tonnes[fuel].append(rate * block_hours / 24)
        parts = [[*fuel, round(math.fsum(amounts), 6)] for fuel, amounts in tonnes.items() if any(amounts)]
        found.append(json.dumps(sorted(parts, key=str)) if parts else None)
    return pl.Series("fuels", found, pl.String)


def burnt_t(text: str | None) -> dict[Fuel, float]:
    """Of a leg's `fuels`."""
    return {Fuel(*fuel): tonnes for *fuel, tonnes in json.loads(text)} if text else {}
