"""`fairhull inspect`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from fairhull.cli.options import DatabaseUrl, DataDir, OptionalFleetFile, OptionalShipId, RollStart, TimeZone
from fairhull.errors import FairhullError
from fairhull.terminal import printable


def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A data log, or any other file that `replay` reads.")],
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    columns: Annotated[Path | None, Option(metavar="FILE", help="A columns file to try.")] = None,
    time_zone: TimeZone = None,
    start: RollStart = None,
    draft: Annotated[bool, Option("--draft", help="Print only the draft of a columns file.")] = False,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Show how Fairhull reads a file.

    It drafts a columns file for the columns that it does not know. Nothing is stored.
    With --fleet, --database or --data, it also checks the values against the ship's size, and looks for the ship in
    AIS data.

    \b
    Example:
      fairhull inspect logger.csv --draft > columns.toml
      fairhull inspect logger.csv --columns columns.toml --fleet fleet.toml
    """
    from fairhull.cli.selection import fleet_to_read
    from fairhull.feeds.columns import load_columns
    from fairhull.feeds.inspection import inspect_file
    from fairhull.feeds.options import ReadOptions
    from fairhull.feeds.weather.grids import is_grid, open_grids
    from fairhull.fleet import Fleet

    options = ReadOptions(
        fleet_to_read(fleet, database, data) if fleet or database or data else Fleet({}),
        ship,
        load_columns(columns) if columns else None,
        time_zone=time_zone,
        start=start,
    )
    if options.fleet.ships and ship:
        options.fleet.ship(ship)  # refuses an unknown id
    if is_grid(file) and not draft:
        echo(f"{file}: weather grid with {open_grids([file]).description}")
        return
    for inspection in inspect_file(file, options):
        if draft and inspection.draft:
            echo(inspection.draft.toml())
            return
        if not draft:
            shown = "\n".join([*inspection.lines, *(["", inspection.draft.toml()] if inspection.draft else [])])
            echo(printable(shown))
    if draft:
        raise FairhullError(f"{file} does not need a columns file; leave out --draft to see what it contains")
