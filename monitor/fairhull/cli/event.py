"""`fairhull event`"""

from datetime import UTC, datetime
from typing import Annotated, Literal, get_args

from typer import Argument, Option

from fairhull.cli.options import DatabaseUrl, DataDir, FleetFile, KafkaAddress, ShipId, number_option, utc_time
from fairhull.errors import FairhullError
from fairhull.terminal import say

Kind = Literal[
    "dry_dock", "hull_cleaning", "propeller_polish", "sensor_calibration", "hull_inspection", "retrofit",
    "engine_overhaul", "fuel_change", "trade_change", "excluded_period", "port_call",
]  # fmt: skip
Zone = Literal["bow", "sides", "flat_bottom", "stern", "propeller"]
Sensor = Literal["speed_log", "torque_meter", "fuel_meter"]


def event(
    kind: Annotated[Kind, Argument(metavar="KIND", help=f"One of {', '.join(get_args(Kind))}.")],
    fleet: FleetFile,
    ship: ShipId,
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
) -> None:
    """Record or withdraw an event, such as a cleaning.

    You can record it weeks late. The figures from that day on are then recalculated.

    \b
    Example:
      fairhull event hull_cleaning --fleet fleet.toml --ship aurora --time 2025-03-14 --cost 28000
      fairhull event sensor_calibration --fleet fleet.toml --ship aurora --sensor torque_meter
      fairhull event hull_inspection --fleet fleet.toml --ship aurora --fouling-rating 30 --cover-pct 40
      fairhull event hull_cleaning --fleet fleet.toml --ship aurora --time 2025-03-14 --withdraw
    """
    from pydantic import ValidationError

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
    details = {"withdrawn": withdraw, "entered_at": now, "sensor": sensor, "cost": cost, "note": note}
    details |= {"until": until, "coating": coating, "port": port, "cargo": cargo, "zone": zone}
    details |= {"fouling_rating": fouling_rating, "cover_pct": cover_pct, "imo_rating": imo_rating}
    try:
        entry = Event.model_validate({"time": time, "ship": ships.ship(ship).id, "kind": kind} | details)
    except ValidationError as error:
        mistake = error.errors()[0]
        flag = str(mistake["loc"][0]).replace("_", "-")
        raise FairhullError(f"--{flag}: {mistake['msg'].removeprefix('Value error, ')}") from None
    if withdraw and not settings.sends_to_kafka:
        with open_database(settings, create=False) as store:
            if not store.query(
                "SELECT 1 FROM logged_events WHERE (ship, time, kind) = (%s, %s, %s)", [ship, time, kind]
            ):
                raise FairhullError(f"{ship} has no {kind} at {time.isoformat()}; `fairhull export events` lists them")
    with open_sink(settings, ships) as sink:
        sink.send(Batch(events=[entry]))
    say(f"{'Withdrew' if withdraw else 'Recorded'} {kind} of {ship} at {time.isoformat()}.")
