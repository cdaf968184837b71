"""Replies of Open-Meteo's forecast and marine APIs, live or saved, as weather readings."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.format import Format
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.weather.products import T1_PER_ENERGY_PERIOD
from fairhull.intake.rows import admit
from fairhull.messages import Stream
from fairhull.tabular import times
from fairhull.tabular.json_text import parse_json
from fairhull.tabular.source import Source
from fairhull.tabular.units import conversion

WIND_VARIABLES = {"wind_speed_10m": "wind_speed_ms", "wind_direction_10m": "wind_from_deg"}
MARINE_VARIABLES = {
    "wave_height": "wave_height_m",
    "wave_period": "wave_period_s",
    "wave_direction": "wave_from_deg",
    "ocean_current_velocity": "current_speed_kn",
    "ocean_current_direction": "current_to_deg",
    "sea_surface_temperature": "water_temp_c",
}
_BLOCKS = ("current", "minutely_15", "hourly")  # where they share a time, the earlier counts
_SUMMARY = re.compile(r"_(max|min|mean|dominant|spread|member\d+|previous_day\d+)(_|$)")


def read_reply(reply: Any, ship: str, source: str) -> Batch:
    """The reply for one location. Raises ValueError if it is not of the documented form."""
    try:
        blocks = [_block(reply, name) for name in _BLOCKS if name in reply]
        place = {"lat": float(reply["latitude"]), "lon": (float(reply["longitude"]) + 180) % 360 - 180}
    except (KeyError, TypeError, AttributeError, OverflowError, pl.exceptions.PolarsError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else "its parts do not have the documented form"
        raise ValueError(fault) from None
    if not any(block.width > 1 for block in blocks):
        return Batch(warnings=[f"{source}: no wind, waves, current or sea temperature for {ship}"])
    rows = pl.concat(blocks, how="diagonal").group_by("time", maintain_order=True).agg(pl.all().drop_nulls().first())
    filled = rows.filter(pl.any_horizontal(pl.exclude("time").is_not_null()))
    batch = admit(
        filled.with_columns(ship=pl.lit(ship), line=1, **place), stream=Stream.WEATHER, source=source, ships=[ship]
    )
    if len(filled) < len(rows):
        batch.skipped["no weather at that time"] += len(rows) - len(filled)
    return batch


def _block(reply: dict[str, Any], name: str) -> pl.DataFrame:
    series = {key: value if isinstance(value, list) else [value] for key, value in reply[name].items()}
    columns = {"time": _times(series["time"], int(reply["utc_offset_seconds"]))}
    for variable, field in (WIND_VARIABLES | MARINE_VARIABLES).items():
        if key := _best_key(series, variable):
            factor, offset = conversion(field, reply[f"{name}_units"][key].replace("°", "deg "))
            if field == "wave_period_s":  # its default model gives Copernicus Marine's VTM10
                factor *= T1_PER_ENERGY_PERIOD
            columns[field] = pl.Series(series[key], dtype=pl.Float64) * factor + offset
            if len(columns[field]) != len(columns["time"]):
                raise ValueError(f"{name}.{key} does not have one value for each time")
    return pl.DataFrame(columns)


def _best_key(series: dict[str, list[Any]], variable: str) -> str | None:
    """With several models, each key has its model's name appended."""
    keys = [key for key in series if (key + "_").startswith(variable + "_") and not _SUMMARY.search(key)]
    keys = [key for key in keys if any(value is not None for value in series[key])]
    return min(keys, key=lambda key: (key != variable, not key.endswith("best_match")), default=None)


def _times(stamps: list[Any], utc_offset_s: int) -> pl.Series:
    """Spelled times are local, with one offset for the whole reply even across a change of clocks."""
    if abs(utc_offset_s) > 14 * 3600:
        raise ValueError(f"utc_offset_seconds is {utc_offset_s}")
    texts = pl.Series([str(stamp) for stamp in stamps], dtype=pl.String)
    clocks = times.read_counts(texts) if times.counts_time(texts) else times.read_clocks(texts)
    return times.to_utc(clocks.with_columns(pl.col("offset_s").fill_null(utc_offset_s)), None)


def _is_reply(source: Source) -> bool:
    return source.head.lstrip().startswith(("{", "[")) and '"generationtime_ms"' in source.head


def _read_saved(source: Source, options: ReadOptions) -> Iterator[Batch]:
    ship = options.sole_ship(source.name)
    try:
        reply = parse_json(source.text())
        if isinstance(reply, list) and len(reply) != 1:
            raise ValueError(f"it is for {len(reply)} places, and does not say when the ship was at each")
        yield read_reply(reply[0] if isinstance(reply, list) else reply, ship, source.name)
    except ValueError as error:
        raise FairhullError(f"{source.name} is not a usable reply from Open-Meteo: {error}") from None


FORMATS = (Format("Open-Meteo reply", _is_reply, _read_saved),)
