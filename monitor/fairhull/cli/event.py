"""`fairhull event`"""

from datetime import UTC, datetime
from typing import Annotated, Literal

from typer import Argument, Option

from fairhull.cli.options import DatabaseUrl, DataDir, FleetFile, KafkaAddress, ShipId, utc_time
from fairhull.errors import FairhullError
from fairhull.terminal.messages import say

Kind = Literal["dry_dock", "hull_cleaning", "propeller_polish", "sensor_calibration"]


def event(
    kind: Annotated[
        Kind, Argument(metavar="KIND", help="dry_dock, hull_cleaning, propeller_polish or sensor_calibration.")
    ],
    fleet: FleetFile,
    ship: ShipId,
    time: Annotated[
        datetime | None,
        Option(parser=utc_time, metavar="WHEN", show_default="now", help="ISO 8601; UTC unless it has an offset."),
    ] = None,
    withdraw: Annotated[bool, Option("--withdraw", help="Take back the event of this kind and --time.")] = False,
    kafka: KafkaAddress = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Log or withdraw a cleaning, docking or calibration.

    It may be entered weeks late: the figures from that day on are made again.

    \b
    Example:
      fairhull event hull_cleaning --fleet fleet.toml --ship aurora --time 2025-03-14
      fairhull event hull_cleaning --fleet fleet.toml --ship aurora --time 2025-03-14 --withdraw
    """
    from fairhull.batch import Batch
    from fairhull.fleet import load_fleet
    from fairhull.intake import rules
    from fairhull.messages import EARLIEST_TIME, Event, Stream
    from fairhull.settings import load_settings
    from fairhull.sinks import open_sink
    from fairhull.store.database import open_database

    ships, now = load_fleet(fleet), datetime.now(UTC)
    settings = load_settings(kafka=kafka, database=database, data=data)
    if withdraw and not time:
        raise FairhullError("give the --time of the event to withdraw; `fairhull export events` lists them")
    time = time or now.replace(microsecond=0)
    if not EARLIEST_TIME <= time <= rules.latest_allowed(Stream.EVENTS):
        raise FairhullError(f"--time {time.isoformat()} is not between {EARLIEST_TIME.year} and now")
    entry = Event(time=time, ship=ships.ship(ship).id, kind=kind, withdrawn=withdraw, entered_at=now)
    if withdraw and not settings.sends_to_kafka:
        with open_database(settings, create=False) as store:
            if not store.query(
                "SELECT 1 FROM logged_events WHERE (ship, time, kind) = (%s, %s, %s)", [ship, time, kind]
            ):
                raise FairhullError(f"{ship} has no {kind} at {time.isoformat()}; `fairhull export events` lists hers")
    with open_sink(settings, ships) as sink:
        sink.send(Batch(events=[entry]))
    say(f"{'Withdrew' if withdraw else 'Logged'} {kind} of {ship} at {time.isoformat()}.")
