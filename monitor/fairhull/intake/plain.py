"""Reads many flawless onboard messages at once, three times as fast as the message model does one by one.

It takes only what that model would take unchanged, and judges nothing: all else is left for decode.py.
"""

from collections.abc import Collection, Sequence
from datetime import datetime

import polars as pl

from fairhull.batch import STREAM, TIME
from fairhull.intake import rules
from fairhull.messages import EARLIEST_TIME, Stream, value_fields

_FIELDS = [name for name in value_fields(Stream.ONBOARD) if name != rules.NOT_A_VALUE]
_OBJECTS = pl.List(pl.Struct({"time": pl.String(), "ship": pl.String()} | dict.fromkeys(_FIELDS, pl.Float64())))
_TIME = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-5][0-9]:[0-5][0-9](?:\.[0-9]{1,6})?(?:Z|[+-][01][0-9]:[0-5][0-9])"
_NUMBER = r"-?(?:0|[1-9][0-9]{0,8})(?:\.[0-9]{1,20})?"
_PAIR = rf'"(?:time": ?"{_TIME}"|ship": ?"[ !#-\[\]-~]*"|(?:{"|".join(_FIELDS)})": ?{_NUMBER})'
_OBJECT = rf"\{{{_PAIR}(?:, ?{_PAIR})*\}}"
# No other text reaches the native parser.
_MESSAGE = rf"\A\[{_OBJECT}(?:, ?{_OBJECT})*\]\z"


def plain_readings(arrays: Sequence[bytes], ships: Collection[str], latest: datetime) -> pl.DataFrame:
    """The readings of those JSON arrays that have no fault, each with the number of its `message`."""
    text, values = pl.col("text"), pl.col("time", "ship", *_FIELDS)
    is_sound = pl.all_horizontal(
        pl.col("time").is_between(EARLIEST_TIME, latest).fill_null(False),
        pl.col("ship").is_in(list(ships)).fill_null(False),
        pl.col("given") > 2,
        *(pl.col(name).is_between(*rules.limits(name)).fill_null(True) for name in _FIELDS),
    )
    has_no_key_twice = pl.col("given").sum().over("message") == pl.col("keys")
    return (
        pl.DataFrame({"text": [array.decode("latin-1") for array in arrays]}, {"text": pl.String()})
        .with_row_index("message")
        .filter(text.str.contains(_MESSAGE))
        .select("message", text.str.json_decode(_OBJECTS), keys=text.str.count_matches('":', literal=True))
        .explode("text")
        .unnest("text")
        .with_columns(given=pl.sum_horizontal(values.is_not_null()))
        .with_columns(pl.col("time").str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%#z", strict=False).cast(TIME))
        .filter(is_sound.all().over("message"), has_no_key_twice)
        .select("message", values, stream=pl.lit(Stream.ONBOARD.value, STREAM))
    )
