"""`fairhull train`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fairhull.cli.options import AsJson
from fairhull.errors import FairhullError
from fairhull.terminal import print_columns, print_json, say, warn, write_file

if TYPE_CHECKING:
    from fairhull_core.design.training import TankTest

_TEST_FORMATS = {"hull": "s", "draught_m": ".2f"} | dict.fromkeys(("given", "prohaska", "alaez", "holtrop"), ".3f")


def train(
    file: Annotated[Path, Argument(help="Towing-tank runs, one on each row; see docs/methods/design-tools.md.")],
    output: Annotated[Path, Option(metavar="FILE", help="Where to write the model.")] = Path("resistance.json"),
    folds: Annotated[int, Option(min=2, help="The number of groups of hulls for cross-validation.")] = 5,
    seed: Annotated[int, Option(min=0, help="The seed of the random starting weights.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Learn calm-water resistance from your own tank tests.

    It trains two small neural networks for each ship type. It prints their error, and that of Holtrop's method, on
    hulls that were left out of training. To use the model, name it under `resistance_model` in the fleet file.

    \b
    Example:
      fairhull train tank-tests.csv --output resistance.json
    """
    from dataclasses import asdict

    import numpy as np

    from fairhull.design.tank_tests import read_tank_tests
    from fairhull.fleet.sections import ResistanceModel, ResistanceModelFile
    from fairhull_core.design import training

    models, reports = {}, []
    for ship_type, given in read_tank_tests(file).items():
        tests = _usable(given)
        hulls = len({test.hull_name for test in tests})
        if hulls < training.MIN_HULLS:
            warn(f"{ship_type} is left out: it has {hulls} usable hulls, and {training.MIN_HULLS} are needed")
            continue
        say(f"Training {ship_type} on {hulls} hulls")
        rng = np.random.default_rng(seed)
        models[ship_type] = ResistanceModel.of(training.train(tests, rng))
        errors = training.left_out_errors(tests, folds, rng)
        if errors.resistance_pct >= errors.holtrop_resistance_pct:
            warn(f"for {ship_type} the networks do no better than Holtrop's method")
        form_factors = [_form_factors(test) for test in tests]
        reports.append({"type": ship_type, "hulls": hulls, "errors": asdict(errors), "form_factors": form_factors})
    if not models:
        raise FairhullError(f"{file} has too few usable hulls to learn from")
    write_file(
        output, ResistanceModelFile(format="fairhull-resistance-1", types=models).model_dump_json(), made_from=file
    )
    (print_json if as_json else _print)(reports)


def _usable(tests: "list[TankTest]") -> "list[TankTest]":
    for test in tests:
        if reason := test.why_unusable():
            warn(f"{test.hull_name!r} at {test.hull.draught_m:g} m is left out: {reason}")
    return [test for test in tests if not test.why_unusable()]


def _form_factors(test: "TankTest") -> dict[str, Any]:
    from fairhull_core.design.training import alaez_form_factor
    from fairhull_core.resistance.holtrop import HoltropHull

    return {
        "hull": test.hull_name,
        "draught_m": test.hull.draught_m,
        "given": test.given_form_factor,
        "prohaska": test.prohaska_form_factor,
        "alaez": alaez_form_factor(test.hull),
        "holtrop": float(HoltropHull(test.hull).form_factor),
    }


def _print(reports: list[dict[str, Any]]) -> None:
    for report in reports:
        errors = report["errors"]
        print(f"Form factors 1 + k of type {report['type']}")
        print_columns(report["form_factors"], _TEST_FORMATS)
        print(f"\nRoot-mean-square error on {report['hulls']} hulls, each left out of training")
        print(
            f"  resistance   networks {errors['resistance_pct']:5.1f} %  "
            f"Holtrop {errors['holtrop_resistance_pct']:5.1f} %"
        )
        print(f"  form factor  networks {errors['form_factor']:7.3f}  Holtrop {errors['holtrop_form_factor']:7.3f}\n")
