"""`fairhull hydrostatics`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fairhull.cli.options import AsJson, number_option
from fairhull.errors import FairhullError
from fairhull.terminal import print_json, say, write_file


def hydrostatics(
    offsets: Annotated[Path, Argument(help="A table of offsets, up to the deck; see docs/methods/design-tools.md.")],
    draught_m: Annotated[
        float | None, number_option(0.001, None, "Draught amidships. For a GZ curve, also give --kg-m.")
    ] = None,
    trim_m: Annotated[float, number_option(None, None, "Trim, positive by the stern.")] = 0.0,
    kg_m: Annotated[float | None, number_option(0, None, "Height of the centre of gravity above the baseline.")] = None,
    free_surface_m: Annotated[
        float, number_option(0, None, "Free-surface correction: the tanks' moments divided by displacement.")
    ] = 0.0,
    flooding_angle_deg: Annotated[float, number_option(1, 90, "Heel at which water floods in.")] = 90.0,
    lpp_m: Annotated[
        float | None,
        number_option(0.001, None, "Length between perpendiculars; by default up to the foremost station."),
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Write the body plan and curves as an HTML page.")] = None,
    as_json: AsJson = False,
    estimated: Annotated[
        bool, Option("--estimated", help="Mark the results as an estimate, as for offsets from `fairhull lines`.")
    ] = False,
) -> None:
    """Calculate hydrostatics and stability from offsets.

    It prints the hydrostatic table and cross curves, and checks a loading against the general criteria of IMO A.749.
    The result is advisory. It is not an approved stability booklet.

    \b
    Example:
      fairhull hydrostatics offsets.csv --trim-m 1
      fairhull hydrostatics offsets.csv --draught-m 6 --kg-m 6.2 --free-surface-m 0.1 --plot stability.html
    """
    from fairhull.design.booklet import Loading, make_booklet, print_booklet
    from fairhull.fleet.offsets import read_offsets

    if kg_m is not None and draught_m is None:
        raise FairhullError("--kg-m needs --draught-m")
    points, hull, _ = read_offsets(offsets, lpp_m)
    loading = Loading(draught_m, trim_m, kg_m, free_surface_m, flooding_angle_deg)
    try:
        booklet = make_booklet(hull, loading, estimated=estimated or points.is_estimate)
    except ValueError as error:
        raise FairhullError(f"{offsets}: {error}") from None
    if plot:
        from fairhull.design.booklet import booklet_page

        write_file(plot, booklet_page(hull, booklet), made_from=offsets)
    (print_json if as_json else print_booklet)(booklet)
    say("Advisory only: this does not replace the loading computer or an approved stability booklet.")
