"""`fairhull replay`"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fairhull.cli.options import (
    DatabaseUrl,
    DataDir,
    FleetFile,
    KafkaAddress,
    OptionalShipId,
    RollStart,
    TimeZone,
    number_option,
)
from fairhull.errors import FairhullError
from fairhull.terminal import progress_bars, say, warn


def replay(
    files: Annotated[list[Path], Argument(help="Data logs, AIS, weather, events or roll records.")],
    fleet: FleetFile,
    ship: OptionalShipId = None,
    columns: Annotated[
        Path | None, Option(metavar="MAP", help="A columns file for the data log. `fairhull inspect` drafts one.")
    ] = None,
    weather: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Weather to look up along the track. May be repeated.")
    ] = None,
    time_zone: TimeZone = None,
    start: RollStart = None,
    rate: Annotated[float | None, number_option(0.001, None, "Play at N times real time.")] = None,
    kafka: KafkaAddress = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    replace: Annotated[
        bool, Option("--replace", help="Completely replace stored readings that have the same times.")
    ] = False,
) -> None:
    """Load recorded files, with their own timestamps.

    Each file's format is recognised from its content. The readings go to Kafka if you name a broker. Otherwise they go
    directly to the database, and all results are stored when the command ends. The order of the files does not change
    the results, and neither does loading a file twice.

    \b
    Example:
      fairhull replay voyage.csv events.csv --fleet fleet.toml
      fairhull replay logger.csv --fleet fleet.toml --ship aurora --columns columns.toml --weather era5.nc
    """
    from fairhull.feeds.columns import load_columns
    from fairhull.feeds.options import ReadOptions
    from fairhull.feeds.replay import Replay, pace
    from fairhull.feeds.replay_summary import Summary
    from fairhull.fleet import load_fleet
    from fairhull.intake.replacing import Replacing
    from fairhull.kafka.refusal import RefusedError
    from fairhull.settings import load_settings
    from fairhull.sinks import open_sink

    settings = load_settings(kafka=kafka, database=database, data=data)
    mapping = load_columns(columns) if columns else None
    options = ReadOptions(load_fleet(fleet), ship, mapping, time_zone=time_zone, start=start)
    summary, is_refused = Summary(), False
    recording = Replay([*files, *(weather or [])], options)
    with _saying_if_stopped(), progress_bars() as bars, open_sink(settings, options.fleet) as sink:
        bar = bars.add_task("Replaying", total=1)
        batches = recording.batches(in_step=rate is not None)
        warn_once, replacing = cache(warn), Replacing()
        for batch in pace(batches, rate) if rate else batches:
            whole = recording.with_weather(batch)
            try:
                stored = sink.send(replacing(whole) if replace else whole)
            except RefusedError as error:
                stored, is_refused = batch, True
                warn_once(str(error))
            summary.add(batch, stored.rejects)
            for warning in stored.warnings:
                warn_once(warning)
            bars.update(bar, completed=recording.fraction_read)
            if rate:
                sink.idle()
        bars.update(bar, description="Assessing hulls", completed=1)
    for line in summary.lines():
        say(line)
    if not summary.used:
        raise FairhullError("no row could be used")
    if is_refused:
        raise FairhullError("Kafka refused some messages and accepted the rest; fix the cause and run the replay again")
    if settings.sends_to_kafka:
        say(f"Sent to Kafka at {settings.kafka}. A worker whose fleet file has these ships will store them.")


@contextmanager
def _saying_if_stopped() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        say("Stopped before the end, so the results are incomplete. Run the same replay again to finish it.")
        raise
