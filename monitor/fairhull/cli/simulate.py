"""`fairhull simulate`: fleets whose true values are known."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fairhull.cli.options import KafkaAddress, number_option
from fairhull.errors import FairhullError
from fairhull.terminal import say

if TYPE_CHECKING:
    from fairhull.settings import Settings
    from fairhull_sim import Voyage

_FILES_START = datetime(2024, 1, 1, tzinfo=UTC)  # fixed, so that a seed gives the same files on any day


def simulate(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write the fleet file, data logs and true values.")],
    ships: Annotated[int, Option(min=1, max=10_000, metavar="N", help="How many ships.")] = 8,
    days: Annotated[float, number_option(0, 3660, "How many days of history.")] = 365,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same ships.")] = 0,
    scenario: Annotated[
        list[str] | None,
        Option(metavar="NAME", show_default="all", help="If repeated, ships take them in turn."),
    ] = None,
    start: Annotated[
        datetime | None,
        Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="The first day: 2024-01-01, or --days ago with Kafka.",
        ),
    ] = None,
    interval_s: Annotated[
        int, Option(min=1, max=86_400, metavar="S", help="Seconds between rows of history. Above 900, rows are means.")
    ] = 900,
    kafka: KafkaAddress = None,
    history_only: Annotated[bool, Option("--history-only", help="With Kafka, stop when the history is sent.")] = False,
    reports: Annotated[
        bool,
        Option("--reports", help="Only noon, departure and arrival reports, without data log, AIS or hindcast."),
    ] = False,
    by_grade: Annotated[bool, Option("--by-grade", help="Noon reports give each consumer's fuel by grade.")] = False,
    rate: Annotated[
        float | None, number_option(0.001, None, "With Kafka, play the history at N times real time.")
    ] = None,
) -> None:
    """Simulate a fleet, and write the true values too.

    The readings go to files in DIR. If you name a Kafka broker, they go there instead. The history up to now is sent
    first, and then live data until you stop it. A later run with the same DIR continues the same voyages.

    Scenarios: clean, steady, idle, cleaned, unlogged, log-drift, log-frozen, fouled-drift, dry-dock, propeller,
    torque-offset, torque-drift, silent, joins-fouled, joins-blind, joins-unknown, joins-clean, five-years, slows-down,
    new-meter, calibrated, logger-frozen, fuel-drift, shaft-generator. The manual lists more, in which something other
    than the hull changes, such as biofuel, ice or ferry. They are used only if you name them.

    \b
    Example:
      fairhull simulate sim --ships 4 --days 200
      fairhull replay sim/*.csv* --fleet sim/fleet.toml
      fairhull simulate sim --scenario steady --scenario clean --kafka localhost:9092
    """
    from fairhull.cli.simulated_feed import start_of_history
    from fairhull.messages import EARLIEST_TIME
    from fairhull.settings import load_settings
    from fairhull_sim import SCENARIOS, STORIES, files, simulate_fleet

    settings = load_settings(kafka=kafka)
    if rate and not settings.sends_to_kafka:
        raise FairhullError("--rate needs --kafka. Without Kafka, write the files and play them with `replay --rate`")
    try:
        if start:
            start = start.replace(tzinfo=UTC)
        else:
            start = (files.earlier_start(folder) or start_of_history(days)) if settings.sends_to_kafka else _FILES_START
        if not EARLIEST_TIME <= start <= datetime.now(UTC):
            raise FairhullError(f"--start must be from {EARLIEST_TIME.year} to today, not {start.date()}")
        if unknown := set(scenario or []) - set(STORIES):
            raise FairhullError(f"unknown scenario {min(unknown)!r}; choose from {', '.join(STORIES)}")
        stories = scenario or list(SCENARIOS)
        voyages = simulate_fleet(ships, seed=seed, start=start, days=days, scenarios=stories, by_grade=by_grade)
        for voyage in voyages:
            known = files.frame(voyage.events(until=start + timedelta(seconds=1)))
            if (known["time"] < EARLIEST_TIME).any():
                raise FairhullError(
                    f"{voyage.id} would have docked before {EARLIEST_TIME.year}; choose a later --start"
                )
        fleet_file = files.write_fleet(folder, voyages)
        if settings.sends_to_kafka:
            _send(settings, fleet_file, voyages, interval_s, history_only, reports, rate)
        else:
            _write(folder, voyages, interval_s, reports)
    except OSError as error:
        raise FairhullError(f"cannot write to {folder}: {error.strerror or error}") from None


def _write(folder: Path, voyages: Sequence["Voyage"], interval_s: int, reports: bool) -> None:
    from fairhull_sim import STORIES, files

    until = min(voyages[0].end, datetime.now(UTC))
    for voyage in voyages:
        if reports:
            files.write_reports(folder, voyage, until)
        else:
            files.write_logs(folder, voyage, interval_s, until)
        say(f"{voyage.id}: {STORIES[voyage.scenario]}")
    files.write_events(folder, voyages, until)
    files.write_truth(folder, voyages, until)
    say(f"Wrote {voyages[0].start.date()} to {until.date()} in {folder}, with the true values in {folder / 'truth'}.")


def _send(
    settings: "Settings",
    fleet_file: Path,
    voyages: Sequence["Voyage"],
    interval_s: int,
    history_only: bool,
    reports: bool,
    rate: float | None,
) -> None:
    from fairhull.cli import simulated_feed
    from fairhull.fleet import load_fleet
    from fairhull.sinks import open_sink
    from fairhull.terminal import stop_on_signals
    from fairhull_sim import files

    stop, now = stop_on_signals(), datetime.now(UTC)
    files.write_truth(fleet_file.parent, voyages, now)
    say(f"Wrote {fleet_file}. Sending the history since {voyages[0].start.date()}.")
    with open_sink(settings, load_fleet(fleet_file)) as sink:
        history = simulated_feed.history(voyages, (voyages[0].start, now), interval_s, stop, reports=reports)
        for batch in simulated_feed.paced(history, rate, stop) if rate else history:
            sink.send(batch)
        if history_only or stop.is_set():
            return
        say("The history is sent. Sailing live. Press Ctrl-C to stop.")
        for batch in simulated_feed.live(voyages, now, stop, reports=reports):
            sink.send(batch)
    files.write_truth(fleet_file.parent, voyages, datetime.now(UTC))
