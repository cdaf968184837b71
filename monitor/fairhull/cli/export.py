"""`fairhull export`"""

import sys
from contextlib import closing, nullcontext
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, get_args

from typer import Argument, Option

from fairhull.cli.options import DatabaseUrl, DataDir, OptionalFleetFile, OptionalShipId, utc_time
from fairhull.errors import FairhullError

Table = Literal[
    "samples", "blocks", "daily", "alerts", "events", "stability", "plan", "voyages", "cii", "verdicts",
    "day_totals", "daily_summary", "questions", "contact", "live",
    "stops", "carbon", "carbon_voyages", "carbon_fuels", "charter", "charter_periods", "weather_check",
    "cycles", "coatings", "coating_months", "retrofits", "reports",
    "rejects", "loads", "changes",
]  # fmt: skip


def export(
    table: Annotated[Table, Argument(metavar="TABLE", help=f"One of {', '.join(get_args(Table))}.")],
    ship: OptionalShipId = None,
    fleet: OptionalFleetFile = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    since: Annotated[
        datetime | None, Option(parser=utc_time, metavar="WHEN", help="The start of the period, such as 2025-03-01.")
    ] = None,
    before: Annotated[
        datetime | None, Option(parser=utc_time, metavar="WHEN", help="The end of the period (not included).")
    ] = None,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write to this file: an Excel workbook if it ends in .xlsx, else CSV.")
    ] = None,
    overlap: Annotated[
        bool, Option("--overlap", help="Also print alerts, voyages and stops that last into the period.")
    ] = False,
) -> None:
    """Print results as CSV, ordered by ship and time.

    An empty cell is unknown, never zero. With --fleet, only that file's ships are printed. A day or a year is
    printed if any part of it is in the period. Times without an offset are UTC.

    \b
    Example:
      fairhull export daily --ship aurora > aurora-daily.csv
      fairhull export plan --output plan.xlsx
      fairhull export samples --since 2025-03-01 --before 2025-04-01 > march.csv
    """
    from fairhull.cli.selection import chosen_ships
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.store.export import EXPORTS, Timespan, export_csv
    from fairhull.store.workbook import export_xlsx

    if ship and not EXPORTS[table].of_ships:
        raise FairhullError(f"{table} do not each have one ship, so they cannot be chosen by --ship")
    if since and before and before <= since:
        raise FairhullError("--before must be later than --since")
    with open_database(load_settings(database=database, data=data), create=False) as store:
        ships = chosen_ships(store, ship, fleet) if EXPORTS[table].of_ships else None
        write = export_xlsx if output and output.suffix.lower() == ".xlsx" else export_csv
        with (
            output.open("wb") if output else nullcontext(sys.stdout.buffer) as file,
            closing(write(store, table, ships, Timespan(since, before, overlap))) as chunks,
        ):
            file.writelines(chunks)
            file.flush()
