"""Reads a recorded file of any kind: knows it by its content, and hands it to its reader."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from pathlib import Path

from fairhull.batch import Batch
from fairhull.errors import FileError, Place, Problem
from fairhull.feeds.columns import Columns
from fairhull.feeds.marine import formats as marine_formats
from fairhull.feeds.options import Format, ReadOptions
from fairhull.feeds.tables import log
from fairhull.feeds.tables.forms import ovd, roll
from fairhull.feeds.weather import open_meteo
from fairhull.feeds.weather.grids import holds_grid
from fairhull.tabular.source import Source, open_sources
from fairhull.tabular.table import Table

FORMATS: tuple[Format, ...] = (
    *marine_formats.FORMATS,
    *open_meteo.FORMATS,
    *roll.FORMATS,
    *log.FORMATS,
)


def read_file(path: Path, options: ReadOptions) -> Iterator[Batch]:
    """The file's content in its own order and in bounded memory. Each data row is used, rejected or skipped."""
    if options.ship:
        options.fleet.ship(options.ship)  # refuses an unknown id
    with open_file(path, options) as sources:
        formats = _recognise_all(path, sources, options)
        if len(sources) > 1:
            options = options if options.is_in_any_file else allow_differences(lambda: sources, options)
            _check_tables(sources, formats, options)
        for source, format_ in zip(sources, formats, strict=True):
            if format_:
                yield from read_source(source, format_, options)
            elif not options.leaves_out(source):
                yield Batch(warnings=[log.skipped(log.why_unreadable(source))])
    if options.on_progress:
        options.on_progress(1.0)


def check_file(path: Path, options: ReadOptions) -> None:
    """Raises what `read_file` would raise for the file's kind, header and first rows."""
    with open_file(path, options) as sources:
        _check_tables(sources, _recognise_all(path, sources, options), options)


def allow_differences(sources: Callable[[], Iterable[Source]], options: ReadOptions) -> ReadOptions:
    """Options with which these files help each other: one may lack a column or a fuel's grade that another has."""
    columns = options.columns or Columns()

    def tables() -> Iterator[Table]:
        for source in sources():
            if not holds_grid(source) and recognise(source, options) is log.TABLE:
                yield from log.open_tables(source, options.for_source(source).columns)

    headers = cache(lambda: [log.header_of(table, columns) for table in tables()])
    return replace(
        options,
        is_in_any_file=lambda title: log.has_column(headers(), columns, title),
        delivery_notes=cache(lambda: ovd.delivery_notes(tables())),
    )


def open_file(path: Path, options: ReadOptions) -> AbstractContextManager[list[Source]]:
    names = [name for ship in options.fleet.ships.values() for name in (ship.id, ship.name) if name]
    described = [options.columns, *(columns for own in options.by_source.values() for columns in own.described)]
    titles = {
        title for columns in {id(each): each for each in described}.values() if columns for title in columns.names()
    }
    return open_sources(path, [*names, *titles], options.names.get(path))


def recognise(source: Source, options: ReadOptions) -> Format | None:
    if options.leaves_out(source):
        return None
    if (columns := options.for_source(source).columns) and log.is_described(source, columns):
        return log.TABLE
    return next((format_ for format_ in FORMATS if format_.matches(source)), None)


def read_source(source: Source, format_: Format, options: ReadOptions) -> Iterator[Batch]:
    for batch in format_.read(source, options.for_source(source)):
        batch.rejects += source.take_rejects()
        if options.on_progress:
            options.on_progress(source.fraction_read)
        yield batch
    if rejects := source.take_rejects():
        yield Batch(rejects=rejects)


def _recognise_all(path: Path, sources: list[Source], options: ReadOptions) -> list[Format | None]:
    if any(map(holds_grid, sources)):
        raise FileError(
            Place(options.names.get(path, str(path))),
            Problem.UNREADABLE,
            "it is a weather grid",
            "Give it to `fairhull weather` or `replay --weather`",
        )
    formats = [recognise(source, options) for source in sources]
    if not any(formats):
        raise log.why_unreadable(sources[0])
    return formats


def _check_tables(sources: list[Source], formats: list[Format | None], options: ReadOptions) -> None:
    for source, format_ in zip(sources, formats, strict=True):
        if format_ is log.TABLE:
            next(format_.read(source, options.for_source(source)), None)
