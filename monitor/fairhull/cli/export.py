"""`fairhull export`"""

import sys
from contextlib import closing
from typing import Annotated, Literal

from typer import Argument

from fairhull.cli.options import DatabaseUrl, DataDir, OptionalFleetFile, OptionalShipId
from fairhull.errors import FairhullError

Table = Literal["samples", "blocks", "daily", "alerts", "events", "stability", "rejects"]


def export(
    table: Annotated[
        Table, Argument(metavar="TABLE", help="samples, blocks, daily, alerts, events, stability or rejects.")
    ],
    ship: OptionalShipId = None,
    fleet: OptionalFleetFile = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Print results as CSV, ordered by ship and time.

    An empty cell is unknown, never zero. With --fleet, only that file's ships are printed.

    \b
    Example:
      fairhull export daily --ship aurora > aurora-daily.csv
    """
    from fairhull.cli.selection import chosen_ships
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.store.export import export_csv

    if table == "rejects" and ship:
        raise FairhullError("a reject may belong to no ship, so rejects cannot be chosen by --ship")
    with open_database(load_settings(database=database, data=data), create=False) as store:
        ships = None if table == "rejects" else chosen_ships(store, ship, fleet)
        with closing(export_csv(store, table, ships)) as lines:
            sys.stdout.buffer.writelines(lines)
    sys.stdout.buffer.flush()
