"""Drafts a columns file from the names and first rows of a table. Each doubt is left as "?", which does not load."""

import re
from collections.abc import Iterator

from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns, TimeRule
from fairhull.feeds.tables.drafting.draft import Draft, Entry, spelled
from fairhull.feeds.tables.drafting.events import in_reports, list_of_events
from fairhull.feeds.tables.drafting.fields import FieldDraft, named_weather
from fairhull.feeds.tables.drafting.sample import Sample, stated_unit
from fairhull.feeds.tables.forms import ovd
from fairhull.feeds.tables.forms.tags import as_columns
from fairhull.feeds.tables.layout import own_field, time_columns
from fairhull.feeds.tables.reading.times import ZONE_DESCRIPTION, TimeTexts, are_offsets, stated_zone
from fairhull.feeds.tables.titles import SHIP_TITLE, kind_of_number
from fairhull.messages import Stream, value_fields
from fairhull.tabular import times
from fairhull.tabular.table import LINE, Table
from fairhull.tabular.units import own_unit

_REVISION = re.compile(r"revis|modif|updated|corrected|edited|amended")
_OTHER_TIME = re.compile(
    rf"\b(eta|etd|etb|next|sent|received|created|start|stop|since|steam\w*|elapsed)\b|{_REVISION.pattern}"
)
_ONLY_IN_AIS = re.compile(
    r"\b(ais|nav(igation|igational)? ?stat\w*|(message|msg) ?(id|type)|rot|rate of turn|repeat indicator|raim"
    r"|position accuracy|transceiver|type of mobile|dsrc|collection type)\b"
)
_NEVER_IN_AIS = ("shaft_power_kw", "shaft_torque_knm", "shaft_rpm", "fuel_t_per_day", "rudder_deg", "period_h")
_CLOCK = r"(?i)^\d\d?[:.h]\d\d(:\d\d(\.\d+)?)? ?[a-z]*$"


def draft_columns(tables: list[Table], columns: Columns) -> Draft | None:
    """None if the tables have no rows. `columns` may say which columns hold tags and values."""
    tables = [as_columns(table, Columns(tags=columns.tags), sample_all=True) for table in tables]
    if ovd.is_ovd(tables[0]):
        return Draft(form=ovd.NAME)
    sample = Sample(tables)
    if sample.cells.is_empty():
        return None
    time, rival = _find_time(sample)
    free = [column for column, title in sample.header.titles.items() if title and column not in time]
    own = [Entry(("ship_column",), "ship", ("ship",))] if "ship" in free else []
    own += [
        Entry(("fields", own_field(column) or ""), column, (column,))
        for column in free
        if _is_read_as_it_is(sample, column)
    ]
    entries = [] if "ship" in free else list(_ship(sample, free))
    if listed := list(list_of_events(sample, time)):
        dates = [column for entry in listed if entry.key[1] == "dates" for column in entry.columns]
        # A date alone needs no zone.
        timing = _time_entries(sample, dates[:1] or time, None if dates else rival)
        entries += (
            each
            for each in timing
            if each.key[1] not in ("zone", "columns" if dates else "") or _has_clock(sample, each)
        )
        return Draft(tuple(sample.columns()), (*entries, *listed), tuple(own), date_order=sample.date_order)
    entries += _time_entries(sample, time, rival)
    if revised := [column for column in free if _REVISION.search(column) and sample.has_dates(column)]:
        note = "if two rows have the same time, the later revision is used"
        entries.append(Entry(("time", "revised_at"), sample.name(revised[0]), (revised[0],), (note,)))
    taken = {column for entry in (*own, *entries) for column in entry.columns}
    weather = list(named_weather(sample, [column for column in free if column not in taken]))
    taken.update(column for entry in weather for column in entry.columns)
    found = FieldDraft(sample, [column for column in free if column not in taken]).entries()
    entries += [*weather, *(entry for entry in found if entry.key not in (each.key for each in weather))]
    entries += in_reports(sample, [column for column in free if column not in taken])
    entries = _as_ais(sample, entries, own) or entries
    return Draft(tuple(sample.columns()), tuple(entries), tuple(own), date_order=sample.date_order)


def _as_ais(sample: Sample, entries: list[Entry], own: list[Entry]) -> list[Entry] | None:
    """A provider's table needs the checks of AIS, and holds other ships too."""
    keys = sample.header.keys
    mmsi = next((column for column in keys if kind_of_number(column) == "mmsi"), None)
    signs = [column for column in keys if _ONLY_IN_AIS.search(sample.words(column))]
    fields = {entry.key[1] for entry in (*entries, *own) if entry.key[0] == "fields"}
    is_onboard = any(entry.key[0] == "fuel" for entry in entries) or not fields.isdisjoint(_NEVER_IN_AIS)
    if is_onboard or not {"lat", "lon"} <= fields or not (mmsi or len(signs) > 1):
        return None
    in_ais = value_fields(Stream.AIS)
    if not signs:
        text = "is this AIS? Then false positions are rejected, and other ships skipped:"
        return [Entry.asking(("stream",), text, "ais", "onboard"), *entries] if fields <= set(in_ais) else None
    stream = Entry(
        ("stream",), "ais", tuple(signs), (f"it has {', '.join(spelled(sample.name(c)) for c in signs[:3])}",)
    )
    ship = (
        [Entry(("ship_column",), sample.name(mmsi), (mmsi,))]
        if mmsi
        else [e for e in entries if e.key == ("ship_column",)]
    )
    kept = [e for e in entries if e.key[0] == "time" or (e.key[0] == "fields" and e.key[1] in in_ais)]
    return [stream, *ship, *kept]


def _ship(sample: Sample, free: list[str]) -> Iterator[Entry]:
    if ships := [column for column in free if SHIP_TITLE.fullmatch(column) and len(sample.texts(column))]:
        first, *others = map(sample.name, ships)
        notes = (f"or {', '.join(map(spelled, others))}",) if others else ()
        yield Entry(("ship_column",), first, tuple(ships), notes)


def _has_clock(sample: Sample, entry: Entry) -> bool:
    return entry.key[1] == "zone" and any(sample.texts(column).str.contains(":").any() for column in entry.columns)


def _is_read_as_it_is(sample: Sample, column: str) -> bool:
    field = own_field(column)
    return bool(field and stated_unit(sample, field, column) in (None, own_unit(field)))


def _find_time(sample: Sample) -> tuple[list[str], str | None]:
    """The columns, and another that may as well be the time. Unix time needs no zone, so it is the first choice."""
    table = sample.header
    texts = {column: sample.texts(column).head(50) for column in table.keys if len(sample.texts(column))}
    offsets = [column for column in texts if are_offsets(table.full_title(column), texts[column])]
    texts = {c: cells for c, cells in texts.items() if c not in offsets and not _OTHER_TIME.search(sample.words(c))}
    named = [
        column for column in texts if re.search(r"time|date|epoch|utc|gmt|\bhour\b|\blt\b|^ts$", sample.words(column))
    ]
    counts = {column: times.read_counts(texts[column]) for column in named if times.counts_time(texts[column])}
    if unix := [column for column, count in counts.items() if count["offset_s"].count()]:
        return unix[:1], None
    dates = [c for c in texts if sample.has_dates(c) or (c in counts and "date" in sample.words(c))]
    dates.sort(key=lambda column: (not stated_zone(table, [column]), column not in time_columns(table)))
    if not dates and {"year", "month", "day"} <= texts.keys():
        return [part for part in ("year", "month", "day", "time", "hour", "minute", "second") if part in texts], None
    if not dates:
        return time_columns(table) or named[:1], None
    date, is_utc = dates[0], bool(stated_zone(table, dates[:1]))
    has_clock = (
        ~texts[date].str.contains(r"[T ]0?0:00(:00)?$") & texts[date].str.contains(r":|^\d{5}[.,]|\d{9}")
    ).any()
    clocks = [c for c in named if c not in dates and texts[c].str.contains(rf"{_CLOCK}|^\d{{1,6}}$|^0[.,]\d").all()]
    clocks += [c for c in texts if c not in named and texts[c].str.contains(r"^\d\d?:\d\d(:\d\d)?$").all()]
    clocks.sort(key=lambda column: bool(stated_zone(table, [column])) != is_utc)
    found = [date] if has_clock else [date, *clocks[:1]]
    if not stated_zone(table, found) and not texts[date].str.contains(r"(?i)(z|utc|:\d\d ?[-+]\d\d(:?\d\d)?)$").any():
        found += offsets[:1]
    rivals = [column for column in dates[1:] if bool(stated_zone(table, [column])) == is_utc]
    return found, rivals[0] if rivals and date not in time_columns(table) else None


def _time_entries(sample: Sample, columns: list[str], rival: str | None) -> Iterator[Entry]:
    def asking(name: str, text: str, *choices: object) -> Entry:
        return Entry.asking(("time", name), text, *choices, columns=tuple(columns))

    if not columns:
        yield asking("columns", "which column has the time?")
        return
    table, rule = sample.tables[0], TimeRule(offset_sign="east")
    texts = TimeTexts(table, columns, rule).read(sample.cells)
    example = f"such as {spelled(next(iter(texts.drop_nulls()), ''))}"
    found = [Entry(("time", "columns"), list(map(sample.name, columns)), tuple(columns), (example,))]
    found += [Entry(("time", "columns"), [sample.name(rival)], (rival,), (sample.range(rival),))] if rival else []
    yield Entry.one_of(found)
    if ZONE_DESCRIPTION.search(columns[-1]):
        text = "on which side is it positive? In a zone description New York is +5, which is west; in a UTC offset -5:"
        yield asking("offset_sign", text, "west", "east")
    if times.counts_time(texts):
        clocks = times.read_counts(texts)
    else:
        try:
            read = TimeTexts(table, columns, rule).read
            order = times.find_date_order((rows.cells[LINE], read(rows.cells)) for rows in table.chunks())
            sample.date_order = order
        except (ValueError, FairhullError):
            order = "dmy"
            yield asking("date_order", "in which order are day, month and year?", "dmy", "mdy", "ymd")
        clocks = times.read_clocks(texts, order)
    if not clocks["clock"].count():
        yield asking("format", "a strftime pattern, such as %d%m%Y %H%M")
    if not clocks["offset_s"].count() and not stated_zone(table, columns):
        yield asking("zone", "which zone are the times in? Such as", "UTC", "+08:00", "Europe/Oslo")
