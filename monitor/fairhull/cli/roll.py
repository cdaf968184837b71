"""`fairhull roll`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from fairhull.cli.options import (
    AsJson,
    DatabaseUrl,
    DataDir,
    OptionalFleetFile,
    OptionalShipId,
    TimeZone,
    number_option,
)
from fairhull.errors import FairhullError
from fairhull.terminal import print_json, say, warn

if TYPE_CHECKING:
    from fairhull.feeds.options import ReadOptions
    from fairhull.feeds.tables.forms.roll import Stretch
    from fairhull.pipeline.metacentre import RollFinding

_ONE_LOADING_S = 6 * 3600


def roll(
    file: Annotated[Path, Argument(help="A table with the columns time_s (or time) and roll_deg.")],
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    draught_m: Annotated[
        float | None, number_option(0.1, 35, "Mean draught; by default from the file, or else as designed.")
    ] = None,
    known_gm_m: Annotated[
        float | None, number_option(0.01, 50, "Calibrate on this GM, corrected for free surface.")
    ] = None,
    time_zone: TimeZone = None,
    as_json: AsJson = False,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Find the natural roll period, and estimate GM from it.

    The file can be a decay test, or a record of rolling at sea.
    The result is advisory. It does not replace the loading computer, stability booklet or inclining test.

    \b
    Example:
      fairhull roll decay.csv --fleet fleet.toml --ship aurora --known-gm-m 1.2
      fairhull roll at-sea.csv --fleet fleet.toml --ship aurora --json
    """
    from dataclasses import asdict

    from fairhull.cli.selection import fleet_to_read
    from fairhull.feeds.options import ReadOptions
    from fairhull.pipeline.metacentre import assess_roll

    ships = fleet_to_read(fleet, database, data)
    vessel = ships.ship(ReadOptions(ships, ship).sole_ship(str(file)))
    stretch = _longest_stretch(file, ReadOptions(ships, vessel.id, time_zone=time_zone))
    draught_m = draught_m or stretch.draught_m or vessel.design_draught_m
    finding = assess_roll(stretch.roll_deg, stretch.interval_s, vessel, draught_m, known_gm_m)
    if as_json:
        print_json(asdict(finding))
    else:
        _print(finding)

    if finding.gm_m and known_gm_m:
        say("Put these in the ship's entry in the fleet file:")
        say(f"  roll_factor = {finding.roll_factor:.4f}\n  roll_factor_draught_m = {draught_m:g}")
    elif finding.gm_m and not finding.calibrated:
        warn("the roll factor is the IMO estimate, so GM can be wrong by 50 %; see --known-gm-m")
    if finding.gm_m and finding.method == "spectrum":
        say("A regular swell can be mistaken for the ship's roll period. GM is then too high.")
    say("Advisory only: this does not replace the loading computer.")


def _longest_stretch(file: Path, options: "ReadOptions") -> "Stretch":
    from fairhull.feeds.tables.forms import roll as logs
    from fairhull.tabular.source import open_sources

    with open_sources(file) as sources:
        if len(sources) > 1:
            raise FairhullError(f"{file} contains {len(sources)} files, but one record is expected")
        angles, rest = logs.read_angles(sources[0], options, dated=False)
        rejects = rest.rejects + sources[0].take_rejects()
    if rejects:
        first = min(rejects, key=lambda reject: reject.position)
        warn(f"{len(rejects)} rows left out; the first is {file}, line {first.position}: {first.reason}")
    if angles.is_empty():
        raise FairhullError(f"{file} has no usable roll angle of ship {options.ship!r}")
    runs = logs.split_at_gaps(angles)
    stretch = logs.evenly_spaced(max(runs, key=len))
    if stretch is None:
        raise FairhullError(f"{file} needs a series of angles at most {logs.LONGEST_INTERVAL_S} s apart")
    if len(runs) > 1:
        warn(f"gaps cut the record into {len(runs)} parts, and only the longest is used")
    if len(stretch.roll_deg) * stretch.interval_s > _ONE_LOADING_S:
        warn("this is one answer for many hours; `fairhull replay` gives one for every 15 minutes")
    return stretch


def _print(finding: "RollFinding") -> None:
    print(
        f"Roll period  {finding.period_s:.2f} s, from the {finding.method}"
        if finding.period_s
        else "Roll period  unknown"
    )
    if finding.gm_m is None:
        print(f"GM           unknown: {finding.reason}")
        return
    print(f"GM           {finding.gm_m:.2f} m (95 %: {finding.gm_low_m:.2f} to {finding.gm_high_m:.2f})")
    if finding.free_surface_m:
        print(f"Solid GM     {finding.solid_gm_m:.2f} m, before {finding.free_surface_m:.2f} m of free surface")
    print(f"Roll factor  {finding.roll_factor:.3f}, {'calibrated' if finding.calibrated else 'estimated'}")
