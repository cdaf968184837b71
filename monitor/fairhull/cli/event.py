"""`fairhull event`"""

from datetime import UTC, datetime
from typing import Annotated, Literal, get_args

from typer import Argument, Option

from fairhull.cli.options import (
    Author,
    DatabaseUrl,
    DataDir,
    KafkaAddress,
    OptionalFleetFile,
    ShipId,
    author_or_user,
    number_option,
    utc_time,
)
from fairhull.errors import EntryError, FairhullError
from fairhull.terminal import say

Kind = Literal[
    "dry_dock", "hull_cleaning", "propeller_polish", "sensor_calibration", "hull_inspection", "retrofit",
    "engine_overhaul", "fuel_change", "trade_change", "excluded_period", "port_call", "other_change",
]  # fmt: skip
Zone = Literal["bow", "sides", "flat_bottom", "stern", "propeller"]
Sensor = Literal["speed_log", "torque_meter", "fuel_meter"]


def event(
    kind: Annotated[Kind, Argument(metavar="KIND", help=f"One of {', '.join(get_args(Kind))}.")],
    ship: ShipId,
    fleet: OptionalFleetFile = None,
    time: Annotated[
        datetime | None,
        Option(parser=utc_time, metavar="WHEN", show_default="now", help="In ISO 8601. Without an offset, UTC."),
    ] = None,
    withdraw: Annotated[bool, Option("--withdraw", help="Withdraw the event of this kind and --time.")] = False,
    sensor: Annotated[
        Sensor | None, Option(metavar="NAME", help="The calibrated sensor: speed_log, torque_meter or fuel_meter.")
    ] = None,
    cost: Annotated[float | None, number_option(0, 1e15, "What the work cost, in the ship's currency.")] = None,
    note: Annotated[str | None, Option(metavar="TEXT", help="Any text, up to 500 characters.")] = None,
    until: Annotated[
        datetime | None, Option(parser=utc_time, metavar="WHEN", help="The end of an excluded_period (not included).")
    ] = None,
    coating: Annotated[str | None, Option(metavar="TEXT", help="The paint applied in a dry_dock.")] = None,
    port: Annotated[str | None, Option(metavar="CODE", help="The UN/LOCODE of a port_call, such as NLRTM.")] = None,
    cargo: Annotated[
        bool | None, Option("--cargo/--no-cargo", help="Whether a port_call had cargo work. By default it had.")
    ] = None,
    fouling_rating: Annotated[float | None, number_option(0, 100, "The US Navy's rating at a hull_inspection.")] = None,
    cover_pct: Annotated[float | None, number_option(0, 100, "The share of the area with that growth.")] = None,
    imo_rating: Annotated[int | None, Option(min=0, max=4, metavar="N", help="Or the IMO's rating.")] = None,
    zone: Annotated[
        Zone | None,
        Option(metavar="NAME", help=f"The inspected part: {', '.join(get_args(Zone))}. By default, the whole hull."),
    ] = None,
    kafka: KafkaAddress = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    author: Author = None,
) -> None:
    """Record or withdraw an event, such as a cleaning.

    You can record it weeks late. The figures from that day on are then recalculated. Recording it again replaces its
    details. A fleet file only adds ships that the database lacks.

    \b
    Example:
      fairhull event hull_cleaning --ship aurora --time 2025-03-14 --cost 28000
      fairhull event sensor_calibration --ship aurora --sensor torque_meter
      fairhull event hull_inspection --ship aurora --fouling-rating 30 --cover-pct 40
      fairhull event hull_cleaning --ship aurora --time 2025-03-14 --withdraw
    """
    from fairhull.batch import Batch
    from fairhull.cli.selection import has_database, open_destination, read_file
    from fairhull.operations.events import checked_event, record_event
    from fairhull.operations.fleet import stored_fleet
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.settings import load_settings

    file, author = read_file(fleet), author_or_user(author)
    settings = load_settings(kafka=kafka, database=database, data=data)
    if withdraw and not time:
        raise FairhullError("give the --time of the event to withdraw; `fairhull export events` lists them")
    time = time or datetime.now(UTC).replace(microsecond=0)
    fields = {"time": time, "ship": ship, "kind": kind, "withdrawn": withdraw, "sensor": sensor, "cost": cost}
    fields |= {"note": note, "until": until, "coating": coating, "port": port, "cargo": cargo, "zone": zone}
    fields |= {"fouling_rating": fouling_rating, "cover_pct": cover_pct, "imo_rating": imo_rating}
    try:
        entry = checked_event(fields)
    except EntryError as error:
        raise FairhullError(f"--{error.key.replace('_', '-')}: {error.reason}") from None
    if file and not (has_database(settings) and not settings.sends_to_kafka):
        file.ship(ship)  # before a database is made for nothing
    with open_destination(settings, file, author, only_new=True) as (ships, sink, store):
        # The file's names come first, but it need not list the ship.
        ship = (stored_fleet(store) if store and not ships.names.find(ship) else ships).ship(ship).id
        what = f"{kind} of {ship} at {time.isoformat()}"
        if store is None:
            sink.send(Batch(events=[entry.model_copy(update={"ship": ship})], author=author))
            done = f"Sent the withdrawal of {what}. It has an effect only if that event is stored." if withdraw else ""
        else:
            changes = record_event(store, author, fields | {"ship": ship}).changes
            Pipeline(store).complete([ship])
            is_corrected = any(change.action == "changed" for change in changes)
            done = (
                f"Withdrew {what}." if withdraw else f"Recorded {what}, in place of its earlier entry." * is_corrected
            )
    say(done or f"Recorded {what}.")
