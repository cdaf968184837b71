"""`fairhull report`: one ship as an HTML file."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option, echo

from fairhull.cli.options import DatabaseUrl, DataDir, OptionalFleetFile, OptionalShipId
from fairhull.errors import FairhullError
from fairhull.terminal import write_file


def report(
    ship: OptionalShipId = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The file to write.")] = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    fleet: OptionalFleetFile = None,
) -> None:
    """Write one ship's advice and condition as printable HTML.

    Without --output, the report goes to standard output, or to ID.html if that is a terminal. If there is only one
    ship, you can leave out --ship. No fleet file is needed.

    \b
    Example:
      fairhull report --ship aurora --output aurora.html
    """
    from urllib.parse import quote

    from fairhull.cli.selection import chosen_ships, stored_ships
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.web.choices import ShipChoices
    from fairhull.web.pages import ship_page

    with open_database(load_settings(database=database, data=data), create=False) as store:
        ships = chosen_ships(store, ship, fleet) or stored_ships(store)
        if len(ships) != 1:
            raise FairhullError(f"there are {len(ships)} ships; name one with --ship (`fairhull status` lists them)")
        (ship,) = ships
        page = ship_page(store, ShipChoices(ship), report=True)
    if page is None:
        raise FairhullError(f"the database has no ship {ship!r}; replay its data logs first")
    if output is None and not sys.stdout.isatty():
        echo(page.encode())
        return
    write_file(output or Path(f"{quote(ship, safe='')}.html"), page)
