"""Sums up the view `ship_weather_check` for one ship."""

from fairhull.store.database import Database, Snapshot
from fairhull.weather_check import Comparison, Finding, sentence

_COMPARISON = """
    SELECT count(*) AS reports, avg(reported_{name}_{unit} - archive_{name}_{unit}) AS mean_difference, {counts}
    FROM ship_weather_check WHERE ship = %s AND {name}_finding IS NOT NULL
"""
_COUNT = "count(*) FILTER (WHERE {name}_finding = '{finding}') AS {finding}"


def sentences(source: Database | Snapshot, ship: str) -> list[str]:
    """One for wind and one for waves, if any report could be compared."""
    found = []
    for name, unit, words in (("wind", "ms", ("wind", "m/s")), ("wave", "m", ("waves", "m"))):
        counts = ", ".join(_COUNT.format(name=name, finding=each) for each in Finding if each is not Finding.AGREES)
        (row,) = source.query(_COMPARISON.format(name=name, unit=unit, counts=counts), [ship])
        found += [sentence(*words, Comparison(**row))] if row["reports"] else []
    return found
