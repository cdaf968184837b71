"""`fairhull restore`"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fairhull.cli.options import DatabaseUrl, DataDir
from fairhull.terminal import say


def restore(
    file: Annotated[Path, Argument(help="A file from `fairhull backup`.", exists=True, dir_okay=False)],
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Load a backup into a database that has no data yet.

    Stop any workers first. You can also use this to move from the embedded database to TimescaleDB.

    \b
    Example:
      fairhull restore fairhull-2025-03.zip --database postgresql://fairhull@localhost/fairhull
    """
    from fairhull.settings import load_settings
    from fairhull.store.backup import restore_backup
    from fairhull.store.database import reach_database

    with reach_database(load_settings(database=database, data=data)) as store:
        restore_backup(store, file)
    say(f"Restored {file}.")
