"""`fairhull lines`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from fairhull.cli.options import DatabaseUrl, DataDir, OptionalFleetFile, OptionalShipId, number_option
from fairhull.cli.selection import one_ship
from fairhull.errors import FairhullError
from fairhull.terminal import say, write_file


def lines(
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    parent: Annotated[
        Path | None, Option(metavar="FILE", help="A similar ship's offsets, to transform to this ship's particulars.")
    ] = None,
    scale_only: Annotated[
        bool, Option("--scale-only", help="Scale the parent, but do not shift its sections to match the volume.")
    ] = False,
    offsets: Annotated[Path | None, Option(metavar="FILE", help="Offsets to fair or to draw as they are.")] = None,
    draught_m: Annotated[float | None, number_option(0.001, None, "Design draught of --parent or --offsets.")] = None,
    lpp_m: Annotated[
        float | None,
        number_option(0.001, None, "Length between perpendiculars of that file; by default to its foremost station."),
    ] = None,
    fair_mm: Annotated[
        float | None, number_option(0, 500, "Fair that file to this mean deviation; 0 only corrects typing errors.")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE.svg", help="Write the lines plan, to print on A3.")] = None,
    dxf: Annotated[Path | None, Option(metavar="FILE.dxf", help="Write the lines plan for a CAD program.")] = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Estimate a ship's lines and print the offsets.

    Lines from particulars or from a parent hull are an estimate, not the ship's real lines. The offsets go to
    standard output as CSV, and the notes to standard error.

    \b
    Example:
      fairhull lines --fleet fleet.toml --ship my-ship --plot lines.svg --dxf lines.dxf > offsets.csv
      fairhull lines --fleet fleet.toml --ship my-ship --parent similar.csv --draught-m 9.5 > offsets.csv
      fairhull lines --offsets typed.csv --fair-mm 3 > faired.csv
    """
    from fairhull.design.booklet import ESTIMATE_WARNING
    from fairhull.design.lines import figures_table, from_file, from_parent, from_particulars
    from fairhull.design.lines_plan import Caption, lines_dxf, lines_plan, lines_svg
    from fairhull.fleet.offsets import offsets_csv

    if parent and offsets:
        raise FairhullError("give --parent or --offsets, not both")
    if scale_only and not parent:
        raise FairhullError("--scale-only needs --parent")
    for flag, value in (("--draught-m", draught_m), ("--lpp-m", lpp_m), ("--fair-mm", fair_mm)):
        if value is not None and not (parent or offsets):
            raise FairhullError(f"{flag} needs --parent or --offsets")
    for flag, path, suffix in (("--plot", plot, ".svg"), ("--dxf", dxf, ".dxf")):
        if path and path.suffix.lower() != suffix:
            raise FairhullError(f"{flag} writes {suffix[1:].upper()}, so its name must end in {suffix}; got {path}")

    try:
        if offsets:
            title, about = offsets.name, str(offsets)
            if ship:
                chosen = one_ship(fleet, ship, database, data)
                title = chosen.name or chosen.id
                lpp_m, draught_m = lpp_m or chosen.lpp_m, draught_m or chosen.design_draught_m
            if (plot or dxf) and not draught_m:
                raise FairhullError("a lines plan needs the design draught: give --draught-m or --ship")
            result = from_file(offsets, lpp_m, draught_m, fair_mm)
        else:
            chosen = one_ship(fleet, ship, database, data)
            title, about = chosen.name or chosen.id, f"ship {chosen.id!r}" + f", parent {parent}" * bool(parent)
            if not parent:
                result = from_particulars(chosen)
            elif draught_m:
                given = from_file(parent, lpp_m, draught_m, fair_mm)
                result = from_parent(chosen, given, draught_m, shift=not scale_only)
            else:
                raise FairhullError("--parent needs the parent's design draught: give --draught-m")
            draught_m = chosen.design_draught_m
    except ValueError as error:
        raise FairhullError(f"{about}: {error}") from None

    warning = ESTIMATE_WARNING if result.offsets.is_estimate else ""
    say("\n".join(filter(None, [f"Lines of {title}", warning, figures_table(result.figures), *result.notes])))
    if (plot or dxf) and draught_m:
        plan = lines_plan(result.drawn, draught_m, Caption(title, warning, result.figures))
        for path, write in ((plot, lines_svg), (dxf, lines_dxf)):
            if path:
                write_file(path, write(plan), made_from=parent or offsets)
    print(offsets_csv(result.offsets))
