"""`fairhull power`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from fairhull.cli.options import AsJson, DatabaseUrl, DataDir, OptionalFleetFile, OptionalShipId, number_option
from fairhull.cli.selection import one_ship
from fairhull.errors import FairhullError
from fairhull.terminal import print_json, write_file


def power(
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    speed_kn: Annotated[
        str | None, Option(metavar="A,B", help="Speeds through water; by default up to just above service speed.")
    ] = None,
    draught_m: Annotated[float | None, number_option(0.1, 45, "Mean draught; by default as designed.")] = None,
    trim_m: Annotated[float | None, number_option(-15, 15, "Trim by the stern; by default as designed.")] = None,
    wind_speed_ms: Annotated[float, number_option(0, 70, "True wind at 10 m.")] = 0.0,
    wind_angle_deg: Annotated[float, number_option(-360, 360, "Where the wind comes from; 0 is ahead.")] = 0.0,
    wave_height_m: Annotated[
        float | None, number_option(0, 25, "Significant wave height; by default from the wind.")
    ] = None,
    wave_period_s: Annotated[float | None, number_option(1, 30, "Mean period T1; by default from the height.")] = None,
    wave_angle_deg: Annotated[float | None, number_option(-360, 360, "0 is head sea; by default as the wind.")] = None,
    water_temp_c: Annotated[float, number_option(-3, 40, "Sea temperature.")] = 15.0,
    water_depth_m: Annotated[float | None, number_option(1, 12_000, "Depth from the surface; by default deep.")] = None,
    sand_roughness_um: Annotated[
        float | None, number_option(30, 20_000, "Fouling: 100 is light slime, 300 heavy slime, 1000 small shell.")
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Use this method, such as holtrop or fujiwara. May be repeated."),
    ] = None,
    compare: Annotated[bool, Option("--compare", help="Compare all methods.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE.html", help="Also write a plot.")] = None,
    as_json: AsJson = False,
    today: Annotated[
        bool, Option("--today", help="Show the ship on its last day of data, and with a clean hull.")
    ] = False,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Print a ship's speed-power table.

    It also lists the methods that were used, and what was estimated. With --today, the table is based on the ship's
    stored data. A second table then gives daily fuel, laden and in ballast, in calm water and in Beaufort 4.

    \b
    Example:
      fairhull power --fleet fleet.toml --ship my-ship
      fairhull power --fleet fleet.toml --ship my-ship --speed-kn 10,12,14 --wave-height-m 2 --compare
      fairhull power --fleet fleet.toml --ship my-ship --today
    """
    from fairhull.reports import speed_power
    from fairhull_core import ShipModel

    if plot and plot.suffix.lower() not in (".html", ".htm"):
        raise FairhullError(f"--plot writes HTML, so its name must end in .html; got {plot}")
    if today and (method or compare or sand_roughness_um):
        raise FairhullError(
            "--today uses the ship's data, so it cannot be used with --method, --compare or --sand-roughness-um"
        )
    chosen = one_ship(fleet, ship, database, data)
    try:
        model = ShipModel(speed_power.with_methods(chosen, method or []))
    except ValueError as error:
        raise FairhullError(f"ship {chosen.id!r}: {error}") from None
    sailing = speed_power.Sailing(
        speeds_kn=speed_power.parse_speeds(speed_kn, chosen.service_speed_kn),
        draught_m=chosen.design_draught_m if draught_m is None else draught_m,
        trim_m=model.hull.trim_m if trim_m is None else trim_m,
        wind_speed_ms=wind_speed_ms,
        wind_angle_deg=wind_angle_deg,
        wave_height_m=wave_height_m,
        wave_period_s=wave_period_s,
        wave_angle_deg=wind_angle_deg if wave_angle_deg is None else wave_angle_deg,
        water_temp_c=water_temp_c,
        water_depth_m=water_depth_m,
        sand_roughness_um=sand_roughness_um,
    )
    now = None
    if today:
        from fairhull.reports.speed_power_today import ShipToday
        from fairhull.settings import load_settings
        from fairhull.store.database import open_database

        with open_database(load_settings(database=database, data=data), create=False) as store:
            now = ShipToday.load(store, chosen)
    rows = now.rows(model, sailing) if now else speed_power.rows(model, sailing)
    alternatives = speed_power.alternatives(model, sailing) if compare else []
    title = speed_power.title(chosen, sailing, rows[0]["wave_height_m"], now.state if now else "clean hull")
    if plot:
        from fairhull.reports.speed_power import plot_page

        write_file(plot, plot_page(title, rows, alternatives))
    if as_json:
        others = [{"step": other.step, "method": other.method} | row for other in alternatives for row in other.rows]
        print_json([row | {"offsets_estimated": bool(chosen.offsets_estimated)} for row in rows + others])
        return
    comparison = speed_power.comparison(rows, alternatives) if compare else ""
    if now:
        rest = [now.promise_table(), now.notes()]
    else:
        rest = [comparison, speed_power.methods(model), speed_power.estimates(model)]
    print("\n\n".join(filter(None, [title, speed_power.power_table(rows), *rest])))
