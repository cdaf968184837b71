"""`fairhull backup`"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fairhull.cli.options import DatabaseUrl, DataDir
from fairhull.terminal import say


def backup(
    file: Annotated[Path, Argument(help="The ZIP file to write.")], database: DatabaseUrl = None, data: DataDir = None
) -> None:
    """Save the whole database in one file.

    Workers may keep running.

    \b
    Example:
      fairhull backup fairhull-2025-03.zip
    """
    from fairhull.settings import load_settings
    from fairhull.store.backup import write_backup
    from fairhull.store.database import reach_database

    with reach_database(load_settings(database=database, data=data), create=False) as store:
        write_backup(store, file)
    say(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB).")
