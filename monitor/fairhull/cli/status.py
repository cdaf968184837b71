"""`fairhull status`"""

from fairhull.cli.options import AsJson, DatabaseUrl, DataDir, OptionalFleetFile


def status(
    fleet: OptionalFleetFile = None, database: DatabaseUrl = None, data: DataDir = None, as_json: AsJson = False
) -> None:
    """Show the fleet, with the most urgent ships first.

    With --fleet, it shows that file's ships, and says if the file differs from the database.

    \b
    Example:
      fairhull status
    """
    from fairhull.cli.selection import read_file, warn_if_different
    from fairhull.reports.status_table import print_status
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    with open_database(load_settings(database=database, data=data), create=False) as store:
        if file := read_file(fleet):
            warn_if_different(store, file)
        print_status(store, list(file.ships) if file else None, as_json=as_json)
