"""`fairhull prune`"""

from functools import partial
from typing import Annotated

from typer import Option

from fairhull.cli.options import DatabaseUrl, DataDir, OptionalShipId
from fairhull.terminal import say


def prune(
    keep_days: Annotated[int, Option(min=45, metavar="N", help="Keep each ship's last N days with data.")],
    ship: OptionalShipId = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Delete old readings and samples, to save space.

    Blocks, daily figures, events and alerts are kept. New readings for a pruned period are not accepted.

    \b
    Example:
      fairhull prune --keep-days 180
    """
    from fairhull.cli.selection import chosen_ships, stored_ships
    from fairhull.pipeline import retention
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    with open_database(load_settings(database=database, data=data), create=False) as store:
        for each in chosen_ships(store, ship) or stored_ships(store):
            cutoff = store.run(partial(retention.prune, ship=each, keep_days=keep_days))
            say(f"{each}: " + (f"samples now start on {cutoff:%Y-%m-%d}" if cutoff else "nothing to prune"))
