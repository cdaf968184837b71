"""`fairhull replay`, and `fairhull undo`."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fairhull.cli.options import (
    Author,
    DatabaseUrl,
    DataDir,
    KafkaAddress,
    OptionalFleetFile,
    OptionalShipId,
    RollStart,
    TimeZone,
    UnusedFleetFile,
    author_or_user,
    number_option,
)
from fairhull.errors import FairhullError
from fairhull.terminal import progress_bars, say, warn
from fairhull.words import count

if TYPE_CHECKING:
    from fairhull.fleet import Fleet
    from fairhull.operations.loads import Preview
    from fairhull.settings import Settings


def replay(
    files: Annotated[list[Path], Argument(help="Data logs, AIS, weather, events or roll records.")],
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    columns: Annotated[
        Path | None, Option(metavar="MAP", help="A columns file for the data log. `fairhull inspect` drafts one.")
    ] = None,
    weather: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Weather to look up along the track. May be repeated.")
    ] = None,
    time_zone: TimeZone = None,
    start: RollStart = None,
    rate: Annotated[
        float | None, number_option(0.001, None, "Play at N times real time, to watch it in the live view.")
    ] = None,
    kafka: KafkaAddress = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    replace: Annotated[
        bool, Option("--replace", help="Completely replace stored readings that have the same times.")
    ] = False,
    preview: Annotated[bool, Option("--preview", help="Say what would be new or changed, and store nothing.")] = False,
    author: Author = None,
) -> None:
    """Load recorded files, with their own timestamps.

    Each file's format is recognised from its content. The readings go to Kafka if you name a broker. Otherwise they go
    directly to the database, and all results are stored when the command ends. The order of the files does not change
    the results, and neither does loading a file twice. Each file is one load, which `fairhull undo` takes back.

    \b
    Example:
      fairhull replay voyage.csv events.csv --fleet fleet.toml
      fairhull replay logger.csv --fleet fleet.toml --ship aurora --columns columns.toml --weather era5.nc
    """
    from fairhull.cli.selection import open_destination, read_file
    from fairhull.feeds.columns import parse_columns
    from fairhull.feeds.options import ReadOptions
    from fairhull.feeds.replay import check_paths
    from fairhull.fleet import Fleet
    from fairhull.operations.loads import load_files
    from fairhull.settings import load_settings
    from fairhull.tabular.source import Source

    settings, author = load_settings(kafka=kafka, database=database, data=data), author_or_user(author)
    text = Source(columns, str(columns)).text() if columns else None
    mapping = parse_columns(text or "", str(columns), columns.parent) if columns else None
    file = read_file(fleet)
    options = ReadOptions(file or Fleet({}), ship, mapping, time_zone=time_zone, start=start)
    check_paths(paths := [*files, *(weather or [])])
    opened = _previewing(settings, file) if preview else open_destination(settings, file, author)
    with _saying_if_stopped(not preview), progress_bars() as bars, opened as (ships, sink, *_):
        bar = bars.add_task("Replaying", total=1)

        def show(share_read: float, warnings: list[str]) -> None:
            bars.update(bar, completed=share_read)
            for warning in warnings:
                warn(warning)

        options = dataclasses.replace(options, fleet=ships)
        account = load_files(
            sink, author, paths, options, columns_file=text, replace_stored=replace, rate=rate, on_progress=show
        )
        bars.update(bar, description="Assessing hulls", completed=1)
    for line in (*account.summary.lines(), *(str(each) for each in account.files if each.counts is not None)):
        say(line)
    # The workers may know more ships than the file, such as those that were added on the page.
    is_forwarded = file and settings.sends_to_kafka and not (preview or account.is_refused_in_part)
    if waiting := account.summary.waiting if is_forwarded else 0:
        warn(
            f"rows of ships that {fleet} lacks were sent too, and are stored if the workers have those ships."
            " Leave out --fleet to use the database's ships"
        )
    if not account.summary.used:
        raise FairhullError(f"no row of a ship in {fleet} could be used" if waiting else "no row could be used")
    if account.is_refused_in_part:
        raise FairhullError("Kafka refused some messages and accepted the rest; fix the cause and run the replay again")
    if preview:
        say("This was a preview, so nothing was stored.")
    elif settings.sends_to_kafka:
        say(f"Sent to Kafka at {settings.kafka}. A worker that has these ships will store them.")


def undo(
    ids: Annotated[list[int], Argument(metavar="ID...", min=1, help="As `fairhull export loads` lists them.")],
    database: DatabaseUrl = None,
    data: DataDir = None,
    author: Author = None,
    _fleet: UnusedFleetFile = None,
) -> None:
    """Take back a load, and restore what it replaced.

    The results are then as if the file had never been loaded. Rows that another load or a message also brought stay.
    Changes that came from the fleet file stay too.

    \b
    Example:
      fairhull undo 12
    """
    from fairhull.operations.fleet import import_fleet
    from fairhull.operations.loads import undo_loads
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    author = author_or_user(author)
    with open_database(load_settings(database=database, data=data), create=False) as store:
        for undone in undo_loads(store, author, ids):
            name = f"load {undone.load.id}, {undone.load.file}"
            if undone.was_undone_before:
                say(
                    f"Nothing to do: {name}, was undone on {undone.load.undone_at:%Y-%m-%d} by {undone.load.undone_by}."
                )
            else:
                counts = f"{count(undone.removed, 'reading')} removed, {undone.restored:,} restored"
                say(f"Undid {name}: {counts}, {count(len(undone.events), 'event')} withdrawn or restored.")
        Pipeline(store).complete(list(import_fleet(store, author, None).fleet.ships))


@contextmanager
def _previewing(settings: "Settings", file: "Fleet | None") -> Iterator[tuple["Fleet", "Preview"]]:
    from fairhull.cli.selection import open_with_ships, tell_of_import
    from fairhull.operations.fleet import preview_import, stored_fleet
    from fairhull.operations.loads import Preview

    with open_with_ships(settings, file) as store:
        if file:
            tell_of_import(account := preview_import(store, file))
        yield account.fleet if file else stored_fleet(store), Preview(store)


@contextmanager
def _saying_if_stopped(is_storing: bool) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        if is_storing:
            say("Stopped before the end, so the results are incomplete. Run the same replay again to finish it.")
        raise
