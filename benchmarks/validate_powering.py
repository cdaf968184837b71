"""The powering model against towing tanks, two real ships and Dale's cases.

    python -m benchmarks.validate_powering [DATA]

DATA is the folder of the validation data (default ../shared). Prints the tables of docs/methods/validation.md.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from python_calamine import CalamineWorkbook

from benchmarks.printing import print_table
from fairhull.fleet import load_fleet
from fairhull_core import KNOT_M_S, Conditions, Particulars, ShipModel, Water
from fairhull_core.propulsion import b_series
from fairhull_core.resistance import friction, guldhammer_harvald, hollenbach, holtrop
from fairhull_core.resistance.selection import METHODS
from tests.support.dale_cases import CASES, printed_estimates

EXAMPLES = Path(__file__).parent.parent / "examples"
COMPARED = ("holtrop", "holtrop_1982", "hollenbach", "guldhammer_harvald")
# What the tank data leave out: type, design Froude number and number of screws.
TANK_HULLS = {
    "KCS": ("container", 0.26, 1),
    "DTC": ("container", 0.218, 1),
    "JBC": ("bulk_carrier", 0.142, 1),
    "KVLCC2": ("tanker", 0.142, 1),
    "DTMB5415": ("other", 0.28, 2),
}


def tank_ship(hull):
    """The full-size ship of a model. Bulb, waterplane and waterline length are the program's own estimates."""
    kind, froude, screws = TANK_HULLS[hull["hull"]]
    scale = hull["scale"]
    return Particulars(
        type=kind,
        lpp_m=scale * hull["model_lpp_m"],
        beam_m=scale * hull["model_beam_m"],
        design_draught_m=scale * hull["model_draught_m"],
        volume_m3=scale**3 * hull["model_volume_m3"],
        wetted_surface_m2=scale**2 * hull["model_wetted_area_m2"],
        cm=hull["cm"],
        lcb_percent_lwl=hull["lcb_pct_lpp_fwd"],
        service_speed_m_s=froude * np.sqrt(9.81 * scale * hull["model_lpp_m"]),
        propellers=screws,
        frontal_area_m2=0.0,
    )


def model_total_coefficient(name, hull, froude, reynolds):
    """C_T at the model's Reynolds number, without the allowances that only a ship has."""
    speed = froude * np.sqrt(9.81 * hull.lpp_m)
    water = Water(1000.0, speed * hull.lpp_m / reynolds)
    if name == "guldhammer_harvald":
        return friction.ittc_1957(speed * hull.lwl_m / water.viscosity_m2_s) + guldhammer_harvald.residuary(hull, speed)
    total = METHODS[name].calm_water(hull, speed, water).resistance_n / (500 * speed**2 * hull.wetted_surface_m2)
    if name == "hollenbach":
        return total - hollenbach.correlation_allowance(hull)
    return total - holtrop.HoltropHull(hull).correlation_allowance


def tank_errors(folder):
    """Per tank result: hull, Froude number, measured C_T, the error of each method in per cent, and those in use."""
    hulls = {hull["hull"]: hull for hull in pl.read_csv(folder / "hulls.csv").to_dicts()}
    models = {name: ShipModel(tank_ship(hull)) for name, hull in hulls.items()}
    for point in pl.read_csv(folder / "resistance.csv").to_dicts():
        hull, model = hulls[point["hull"]], models[point["hull"]]
        speed = point["model_speed_m_s"] or point["froude"] * np.sqrt(9.81 * hull["model_lpp_m"])
        reynolds = hull["reynolds"] or speed * hull["model_lpp_m"] / hull["nu_m2_s"]
        force_n = 0.5 * hull["rho_kg_m3"] * speed**2 * hull["model_wetted_area_m2"]
        measured = point["rt_n"] / force_n if point["rt_n"] else point["ct_x1000"] / 1e3
        errors = {
            name: 100 * (model_total_coefficient(name, model.hull, point["froude"], reynolds) / measured - 1)
            for name in COMPARED
        }
        used = [method.name for method in model.calm_water_methods]
        suited = [name for name in COMPARED if not METHODS[name].objections(model.hull)]
        yield (
            point["hull"],
            point["froude"],
            measured,
            errors | {"default": np.mean([errors[name] for name in used])},
            suited,
        )


def validate_tank(folder):
    points = list(tank_errors(folder))
    columns = (*COMPARED, "default")
    rows = [
        [hull, f"{froude:.3f}", f"{1e3 * measured:.3f}"]
        + [
            f"{errors[name]:+.1f}" if name in suited or name == "default" else f"({errors[name]:+.1f})"
            for name in columns
        ]
        for hull, froude, measured, errors, suited in points
    ]
    merchant = [errors for hull, _, _, errors, _ in points if hull != "DTMB5415"]
    rows.append(
        ["Merchant hulls, mean absolute", "", ""]
        + [f"{np.mean([abs(e[name]) for e in merchant]):.1f}" for name in columns]
    )
    print_table("Towing tank: error in model C_T, %", ["Hull", "Fn", "1000 C_T", *columns], rows)

    screw = pl.read_csv(folder / "jbc_propeller_open_water.csv").filter(pl.col("j").is_between(0.3, 0.6))
    thrust, torque = (b_series.cubic(curve, screw["j"].to_numpy()) for curve in b_series.model_curves(0.75, 0.5, 5))
    thrust, torque = thrust / screw["kt"].to_numpy(), torque / screw["kq"].to_numpy()
    spans = [
        f"{100 * (ratio.min() - 1):+.1f} to {100 * (ratio.max() - 1):+.1f}"
        for ratio in (thrust, torque, thrust / torque)
    ]
    print_table("B5-50 against the JBC propeller, J 0.3 to 0.6: error, %", ["K_T", "K_Q", "Efficiency"], [spans])


def yuming(folder):
    """Means of the ship's steady ten-minute blocks: the conditions, and the measured power."""
    log = pl.read_csv(folder / "01-YuMing_raw.csv", infer_schema=False)
    names = (
        "MEShaftPow",
        "MERpm",
        "ShipSpdToWater",
        "ShipSpd",
        "ShipDraughtBow",
        "ShipDraughtAstern",
        "WindSpd",
        "WindDir",
    )
    log = log.select(pl.col(*names).str.strip_chars().cast(pl.Float64), block=pl.col("PCTime").str.extract(r"(\d+:\d)"))
    rpm, stw, angle = pl.col("MERpm"), pl.col("ShipSpdToWater"), pl.col("WindDir").radians()
    blocks = log.group_by("block", maintain_order=True).agg(
        pl.col(*names).mean(),
        angle=pl.arctan2(angle.sin().mean(), angle.cos().mean()),
        steady=(rpm.mean() > 35) & (rpm.std() < 1) & (stw.std() < 0.3),
    )
    column = {series.name: series.to_numpy() for series in blocks.filter("steady")}
    conditions = Conditions(
        stw_m_s=column["ShipSpdToWater"] * KNOT_M_S,
        sog_m_s=column["ShipSpd"] * KNOT_M_S,
        draught_fore_m=column["ShipDraughtBow"],
        draught_aft_m=column["ShipDraughtAstern"],
        anemometer_speed_m_s=column["WindSpd"] / 3.6,
        anemometer_angle_rad=column["angle"],
    )
    return conditions, 1e3 * column["MEShaftPow"]


def agulhas(folder):
    """The ship's steady rows in open water. Speed over ground stands in for speed through water."""
    header, *cells = (
        CalamineWorkbook.from_path(folder / "CMU_2019_2020_openWater.xlsx").get_sheet_by_index(0).to_python()
    )
    column = dict(zip(header, np.array(cells, dtype=float).T, strict=True))
    power_kw = column["PortPropMotorPower"] + column["StbdPropMotorPower"]
    full_pitch = np.minimum(column["PropellerPitchPort"], column["PropellerPitchStbd"]) > 85
    steady = (
        (column["SOG"] > 8) & (power_kw > 500) & full_pitch & (np.abs(np.diff(column["SOG"], prepend=np.nan)) < 0.7)
    )
    column = {name: values[steady] for name, values in column.items()}
    observed = column["Wave height ave"] > 0  # 0 cannot be told from "not observed"
    conditions = Conditions(
        stw_m_s=column["SOG"] * KNOT_M_S,
        anemometer_speed_m_s=column["WindSpeed"],
        anemometer_angle_rad=np.radians(column["WindDirRel"]),
        wave_height_m=np.where(observed, column["Wave height ave"], np.nan),
        wave_period_s=np.where(observed, column["Wave period ave"], np.nan),
    )
    return conditions, 1e3 * power_kw[steady]


def scores(measured, predicted):
    """Median ratio, and the mean absolute error before and after one factor fitted by least squares."""
    factor = measured @ predicted / (predicted @ predicted)
    errors = (100 * np.mean(np.abs(scale * predicted / measured - 1)) for scale in (1, factor))
    return [f"{np.median(measured / predicted):.2f}", *(f"{error:.1f}" for error in errors)]


def validate_ship(ship_id, conditions, measured):
    ship = load_fleet(EXAMPLES / ship_id / "fleet.toml").ship(ship_id)
    model = ShipModel(ship.particulars())
    full = model.predict(conditions)
    variants = {"Calm water only": full.calm_power_w, "With wind": full.calm_power_w + full.wind_power_w}
    if np.ndim(conditions.wave_height_m):
        variants["With wind and observed waves, else waves from the wind"] = full.shaft_power_w
    variants["With wind and waves from the wind"] = model.predict(
        replace(conditions, wave_height_m=np.nan, wave_period_s=np.nan)
    ).shaft_power_w
    for name in ("holtrop", "hollenbach", "guldhammer_harvald"):
        alone = ShipModel(replace(ship.particulars(), calm_water_methods=(name,))).predict(conditions)
        variants[f"With wind, {name} alone"] = alone.calm_power_w + alone.wind_power_w
    rows = [[label, *scores(measured, predicted)] for label, predicted in variants.items()]
    rows.append(["Fitted cubic", "", "", scores(measured, conditions.stw_m_s**3)[2]])
    header = ["Model", "Measured / model, median", "Error, %", "Error with one fitted factor, %"]
    print_table(f"{ship.name}: {len(measured):,} steady points", header, rows)


def validate_dale():
    rows = []
    for case in CASES:
        exact = ShipModel(replace(case.ship, **case.exact))
        ours, printed = printed_estimates(case), case.estimates
        worst = max(printed, key=lambda key: abs(ours[key] / printed[key] - 1))
        rows.append(
            [
                case.name,
                ", ".join(case.methods),
                "same" if tuple(method.name for method in exact.calm_water_methods) == case.methods else "DIFFERENT",
                len(printed),
                f"{100 * abs(ours[worst] / printed[worst] - 1):.2f} ({worst})",
            ]
        )
    print_table(
        "Dale's case ships", ["Case", "Dale's methods", "Fairhull's", "Estimates", "Largest difference, %"], rows
    )


def main():
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared") / "data"
    if not data.is_dir():
        sys.exit(f"{data.parent} does not hold the validation data")
    validate_tank(data / "tank" / "benchmark-hulls")
    validate_ship("yuming", *yuming(data / "power" / "yuming-bulk-carrier"))
    validate_ship("agulhas", *agulhas(data / "power" / "agulhas2-polar-ship"))
    validate_dale()


if __name__ == "__main__":
    main()
