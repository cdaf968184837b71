"""`fairhull init` and `fairhull fleet`: the fleet file, and the ships in the database."""

import sys
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from fairhull.cli.options import Author, DatabaseUrl, DataDir, OptionalShipId, UnusedFleetFile, author_or_user
from fairhull.errors import FairhullError
from fairhull.system import quoted
from fairhull.terminal import say


def init(file: Annotated[Path, Argument(help="Where to write the fleet file.")] = Path("fleet.toml")) -> None:
    """Write a fleet file to start from.

    An existing file is never overwritten.

    \b
    Example:
      fairhull init fleet.toml
    """
    starter = (files("fairhull") / "fleet" / "starter.toml").read_bytes()
    path = file / "fleet.toml" if file.is_dir() else file
    try:
        with path.open("xb") as output:
            output.write(starter)
    except FileExistsError:
        raise FairhullError(f"{path} already exists; name another file, or remove it first") from None
    except OSError as error:
        raise FairhullError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}. Describe your ships in it, then try:")
    say(f"  fairhull power --fleet {quoted(str(path))} --ship my-ship")


def fleet(
    file: Annotated[
        Path | None, Option("--import", metavar="FILE", help="Take over what has changed in this fleet file.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="With --import, also drop the edits of its ships that the file lacks.")
    ] = False,
    edits: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="KEY=VALUE", help="Set a key of the ship or the fleet. KEY= removes it. May be repeated."
        ),
    ] = None,
    ship: OptionalShipId = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    author: Author = None,
    _fleet: UnusedFleetFile = None,
) -> None:
    """Print the stored fleet as a fleet file, or change it.

    The printed file holds the ships' side files too. A change recalculates the results that depend on it.

    \b
    Example:
      fairhull fleet > fleet.toml
      fairhull fleet --import fleet.toml
      fairhull fleet --set prices.2025-07-01.fuel_price_per_t=640
      fairhull fleet --ship aurora --set next_dry_dock=2027-05-01 --set costs.cleaning_cost=25000
    """
    from fairhull.cli.selection import fleet_to_read, read_file, ship_id, tell_of_import
    from fairhull.fleet.file import fleet_text
    from fairhull.operations.fleet import change_defaults, change_ship, import_fleet
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    if (file and edits) or (overwrite and not file) or (ship and not edits):
        raise FairhullError("give --import with or without --overwrite, or --set with or without --ship")
    if not (file or edits):
        sys.stdout.buffer.write(fleet_text(fleet_to_read(None, database, data)).encode())
        return
    given, keys, author = read_file(file), dict(map(_edit, edits or [])), author_or_user(author)
    with open_database(load_settings(database=database, data=data), create=bool(file)) as store:
        if given:
            account = import_fleet(store, author, given, overwrite=overwrite)
        else:
            account = (
                change_ship(store, author, ship_id(store, ship), keys) if ship else change_defaults(store, author, keys)
            )
        tell_of_import(account)
        Pipeline(store).complete(list({*account.fleet.ships, *account.outdated}))
    if not account.changes:
        say("Nothing has changed.")


def _edit(text: str) -> tuple[str, Any]:
    """The value is as in TOML, but text needs no quotes. A side file is read at once."""
    from fairhull.fleet.side_files import with_file_contents

    key, equals, written = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise FairhullError(f"write --set as KEY=VALUE, not {text!r:.60}")
    try:
        value = tomllib.loads(f"value = {written}")["value"]
    except (ValueError, RecursionError):
        value = written or None
    return key, with_file_contents({key: value}, Path())[key]
