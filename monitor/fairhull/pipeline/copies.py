"""Notices when a newer copy of a file lacks reports or events that an earlier copy brought.

Loading only adds. So a report whose date was corrected in the workbook would stay stored under its wrong date too.
"""

import polars as pl

from fairhull.batch import TIME
from fairhull.pipeline.revisions import name_days
from fairhull.store import claims, events, loads
from fairhull.store.claims import VERSION
from fairhull.store.database import Connection
from fairhull.store.loads import NO_LOAD

ENTRY_SCHEMA = pl.Schema({"kind": pl.String(), "time": TIME})
REPORT = "report"
"""The `kind` of an onboard reading, among those of events."""
MOST_ROWS = 1_000_000  # of one ship. More is a logger's dump, which nobody corrects by hand
_EARLIER_LOADS = 3  # so a warning that is ignored is given three times
_SHARED = 0.5  # a copy has at least this share of the earlier one's rows (judged)


def ships_of(connection: Connection, load: int) -> list[str]:
    return sorted(
        {ship for _, ship in claims.lists_of(connection, load)} | set(events.moments_of(connection, load)["ship"])
    )


def _entries_of(connection: Connection, load: int, ship: str, with_events: bool) -> pl.DataFrame:
    reports = claims.reports_of(connection, load, ship, MOST_ROWS).select(kind=pl.lit(REPORT), time="time")
    logged = events.of_load(connection, load, ship).select(ENTRY_SCHEMA.names())
    return pl.concat([reports, logged] if with_events else [reports]).unique()


def lacking(
    connection: Connection, file: str, ship: str, brought: int | pl.DataFrame, *, with_events: bool = True
) -> list[str]:
    """A warning, if a file is a newer copy that lacks some of a ship's entries.

    `brought` is its load, or in a preview its entries of all ships: `ship` and ENTRY_SCHEMA.
    """
    load = brought if isinstance(brought, int) else None
    own = (
        _entries_of(connection, brought, ship, with_events)
        if isinstance(brought, int)
        else brought.filter(ship=ship).drop("ship")
    )
    if own.is_empty():
        return []
    span = own["time"].sort().gather([0, -1])
    near = claims.loads_between(connection, ship, *span) | events.loads_between(connection, ship, *span)
    earlier = sorted(other for other in near if other != NO_LOAD and other < (load or other + 1))[-_EARLIER_LOADS:]
    for other in reversed(loads.with_ids(connection, earlier).values()):
        theirs = _entries_of(connection, other.id, ship, with_events)
        missing = theirs.join(own, on=ENTRY_SCHEMA.names(), how="anti")
        if len(missing) and _is_copy(own, theirs, missing, other.file == file):
            held = _holders(connection, other.id, ship, missing)
            if len(held := held.filter((pl.col("load") != NO_LOAD).all().over("kind", "time"))):
                ships = ships_of(connection, brought) if isinstance(brought, int) else brought["ship"].unique()
                theirs_too = {each for id_ in held["load"].unique() for each in ships_of(connection, id_)}
                return [_warning(file, other, ship, held, sorted(theirs_too.difference(ships)))]
    return []


def _is_copy(own: pl.DataFrame, theirs: pl.DataFrame, missing: pl.DataFrame, has_same_name: bool) -> bool:
    """An export of the last so many days is none: it drops the oldest rows, and adds only later ones."""
    added = own.join(theirs, on=ENTRY_SCHEMA.names(), how="anti")["time"]
    (first, last), (their_first, their_last) = (rows["time"].sort().gather([0, -1]) for rows in (own, theirs))
    if len(added) and (added > their_last).all() and (missing["time"] < first).all():
        return False
    # Under one name, it is a copy even if all its times were corrected, as for a wrong time zone.
    covers_their_span = min(last, their_last) - max(first, their_first) > _SHARED * (their_last - their_first)
    return len(missing) <= (1 - _SHARED) * len(theirs) or (has_same_name and covers_their_span)


def _holders(connection: Connection, load: int, ship: str, missing: pl.DataFrame) -> pl.DataFrame:
    """Each `kind` and `time` of the load's entries, with every `load` that brought the same."""
    times = missing.filter(kind=REPORT)["time"].implode()
    reports = claims.reports_of(connection, load, ship, MOST_ROWS).filter(pl.col("time").is_in(times))
    of_reports = claims.at(connection, reports, None).join(reports, on=VERSION, how="semi")
    of_events = events.of_load(connection, load, ship).join(missing, on=ENTRY_SCHEMA.names(), how="semi")
    return pl.concat(
        [
            of_reports.select(kind=pl.lit(REPORT), time="time", load="load"),
            of_events.explode("loads").select("kind", "time", load="loads"),
        ]
    )


def _warning(file: str, earlier: loads.StoredLoad, ship: str, held: pl.DataFrame, other_ships: list[str]) -> str:
    counts = held.unique(ENTRY_SCHEMA.names()).group_by("kind").len().sort("kind").iter_rows()
    what = " and ".join(f"{rows:,} {kind}{' event' * (kind != REPORT)}{'s' * (rows > 1)}" for kind, rows in counts)
    ids = " ".join(map(str, held["load"].unique().sort()))
    return (
        f"{file} looks like a newer copy of {earlier.file} (load {earlier.id}), but lacks {what} of {ship}, on "
        f"{name_days(held['time'])}. What it lacks is still stored, and still counts. If that was wrong or has a new "
        f"date, run `fairhull undo {ids}`. That takes back the earlier copy, and keeps all that this one has"
    ) + f". The earlier one also has rows of {', '.join(other_ships[:8])}, so load those again first" * bool(
        other_ships
    )
