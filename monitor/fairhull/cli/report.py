"""`fairhull report`: one ship, or the fleet's month, as an HTML file."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, echo

from fairhull.cli.options import Author, DatabaseUrl, DataDir, OptionalFleetFile, OptionalShipId, author_or_user
from fairhull.errors import FairhullError
from fairhull.terminal import printable, say, write_file

if TYPE_CHECKING:
    from fairhull.store.database import Database
    from fairhull.web.monthly.ships import Month


def report(
    ship: OptionalShipId = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The file to write.")] = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    fleet: OptionalFleetFile = None,
    month: Annotated[str | None, Option(metavar="YYYY-MM", help="Write the fleet's report for this month.")] = None,
    owner: Annotated[str | None, Option(metavar="NAME", help="With --month: only this owner's ships.")] = None,
    issue: Annotated[bool, Option("--issue", help="With --month: issue it, as the next version.")] = False,
    remark: Annotated[str | None, Option(metavar="TEXT", help="With --issue: printed at the top.")] = None,
    draft: Annotated[bool, Option("--draft", help="With --month: from today's data, even if it was issued.")] = False,
    version: Annotated[int | None, Option(min=1, metavar="N", help="With --month: this issued version.")] = None,
    author: Author = None,
) -> None:
    """Write a ship's report, or the fleet's for a month.

    With --month you get the last version that was issued, or else a draft. An issued report never changes.

    Without --output, the report goes to standard output, or to a file if that is a terminal. If there is only one
    ship, you can leave out --ship. No fleet file is needed.

    \b
    Example:
      fairhull report --ship aurora --output aurora.html
      fairhull report --month 2025-03 --owner "Alder Shipping" --issue --output march.html
    """
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.web.monthly.ships import Month

    if month is None and (owner is not None or issue or draft or version):
        raise FairhullError("--owner, --issue, --draft and --version need --month")
    if month is not None and ship:
        raise FairhullError("a monthly report is for the fleet or for one --owner, so leave out --ship")
    if issue + draft + bool(version) > 1:
        raise FairhullError("give only one of --issue, --draft and --version")
    if remark and not issue:
        raise FairhullError("--remark needs --issue")
    chosen = None if month is None else Month.parse(month)
    with open_database(load_settings(database=database, data=data), create=False) as store:
        if chosen is None:
            name, page = _of_ship(store, ship, fleet)
        else:
            issuer = author_or_user(author) if issue else None
            name, page = _of_month(store, chosen, owner or "", issuer, printable(remark or ""), version, draft=draft)
    if output is None and not sys.stdout.isatty():
        echo(page.encode(), nl=False)
        return
    write_file(output or Path(name), page)


def _of_ship(store: "Database", ship: str | None, fleet: Path | None) -> tuple[str, str]:
    from urllib.parse import quote

    from fairhull.cli.selection import chosen_ships, stored_ships
    from fairhull.web.choices import ShipChoices
    from fairhull.web.pages import ship_page

    ships = chosen_ships(store, ship, fleet) or stored_ships(store)
    if len(ships) != 1:
        raise FairhullError(f"there are {len(ships)} ships; name one with --ship (`fairhull status` lists them)")
    (ship,) = ships
    if (page := ship_page(store, ShipChoices(ship), report=True)) is None:
        raise FairhullError(f"the database has no ship {ship!r}; replay its data logs first")
    return f"{quote(ship, safe='')}.html", page


def _of_month(
    store: "Database", month: "Month", owner: str, issuer: str | None, remark: str, version: int | None, *, draft: bool
) -> tuple[str, str]:
    from fairhull.operations.reports import issue_report
    from fairhull.store import reports
    from fairhull.web.monthly.document import file_name, known_owner, preview

    owner = known_owner(store, owner)
    if issuer:
        issued, is_new = issue_report(store, issuer, preview(store, month, owner).draft, remark)
        version = issued.version
        say(f"Issued version {version}." if is_new else f"Version {version} says the same already.")
    elif not (draft or version) and (last := store.run(lambda c: reports.latest(c, month.first, owner))):
        version = last.version
        say(f"This is version {version}, as issued on {last.issued_at:%Y-%m-%d}. --draft uses today's data.")
    if not version:
        now = preview(store, month, owner).draft
        rest = f"It cannot be issued yet: {now.obstacle}." if now.obstacle else "--issue keeps it."
        say(f"This is a draft. {rest}")
        return file_name(month, owner, None), now.write(None)
    if (page := store.run(lambda c: reports.document(c, month.first, owner, version))) is None:
        raise FairhullError(f"version {version} has not been issued; `fairhull export reports` lists those that have")
    return file_name(month, owner, version), page
