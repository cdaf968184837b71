"""`fairhull status`"""

from fairhull.cli.options import AsJson, DatabaseUrl, DataDir, OptionalFleetFile


def status(
    fleet: OptionalFleetFile = None, database: DatabaseUrl = None, data: DataDir = None, as_json: AsJson = False
) -> None:
    """Show the fleet, with the most urgent ships first.

    \b
    Example:
      fairhull status
    """
    from fairhull.cli.selection import chosen_ships
    from fairhull.reports.status_table import print_status
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    with open_database(load_settings(database=database, data=data), create=False) as store:
        print_status(store, chosen_ships(store, None, fleet), as_json=as_json)
