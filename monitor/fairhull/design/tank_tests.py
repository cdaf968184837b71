"""Reads a database of towing-tank tests: a run on each row, with the particulars of its ship at full scale."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError, field_validator

from fairhull.errors import FairhullError
from fairhull.fleet.mistakes import first_mistake
from fairhull.fleet.side_tables import read_table
from fairhull.tabular.numbers import is_blank, tidy
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import open_sources
from fairhull.tabular.table import LINE, key
from fairhull_core import Hull, sea_water
from fairhull_core.design.training import TankTest
from fairhull_core.particulars import ShipType

_TEXTS = ("hull", "type")


class _Run(BaseModel, frozen=True):
    hull: str
    type: Literal[ShipType, "all"] = "all"
    scale: float = Field(ge=1, le=200)
    lwl_m: float = Field(ge=10, le=520)
    beam_m: float = Field(ge=2, le=90)
    draught_m: float = Field(ge=0.3, le=35)
    wetted_surface_m2: float = Field(ge=20, le=60_000)
    cb: float = Field(ge=0.25, le=0.95)
    cm: float = Field(ge=0.4, le=1)
    cwp: float = Field(ge=0.4, le=1)
    form_factor: float | None = Field(None, ge=1, le=1.8)
    # These serve only to be fair to Holtrop.
    lcb_percent_lwl: float = Field(0.0, ge=-10, le=10)
    bulb_area_m2: float = Field(0.0, ge=0, le=300)
    bulb_height_m: float = Field(0.0, ge=0, le=25)
    transom_area_m2: float = Field(0.0, ge=0, le=300)

    model_speed_ms: float = Field(gt=0, le=20)
    model_resistance_n: float = Field(gt=0, le=1e5)
    water_temp_c: float = Field(ge=0, le=35)

    @field_validator("hull")
    @classmethod
    def _is_printable(cls, name: str) -> str:
        if not name.isprintable():
            raise ValueError(f"{name!r:.40} contains a character that cannot be printed")
        return name

    @field_validator("type", mode="before")
    @classmethod
    def _as_a_key(cls, text: str | None) -> str | None:
        return text and key(text)


def read_tank_tests(path: Path) -> dict[str, list[TankTest]]:
    """The tests by ship type. Rows that share a hull and all its particulars are one test."""
    runs: dict[str, list[_Run]] = defaultdict(list)
    for run in _runs(path):
        runs[run.model_dump_json(exclude={"model_speed_ms", "model_resistance_n", "water_temp_c"})].append(run)
    tests = defaultdict(list)
    for _, same_test in sorted(runs.items()):  # so that the order of the rows does not matter
        tests[str(same_test[0].type)].append(_test(sorted(same_test, key=lambda run: run.model_speed_ms)))
    return dict(sorted(tests.items()))


def _runs(path: Path) -> list[_Run]:
    numeric = {name: field.is_required() for name, field in _Run.model_fields.items() if name not in _TEXTS}
    numbers = read_table(path, [name for name in numeric if numeric[name]], list(numeric))
    texts, runs = _texts(path), []
    for row in numbers.iter_rows(named=True):
        given = {name: value for name, value in row.items() if value is not None or numeric.get(name)}
        try:
            runs.append(_Run.model_validate(given | texts[row["line"]]))
        except ValidationError as error:
            raise FairhullError(f"{path}, line {row['line']}: {first_mistake(error)}") from None
    return runs


def _texts(path: Path) -> dict[int, dict[str, Any]]:
    """The hull and type on each line."""
    texts = {}
    with open_sources(path) as sources:
        table = open_table(sources[0], list(_Run.model_fields))
        if "hull" not in table.keys:
            raise FairhullError(f"{path} has no column hull, which names the hull of each run")
        for cells, _ in table.chunks():
            columns = [tidy(cells[name]).set(is_blank(cells[name]), None) for name in _TEXTS if name in table.keys]
            for line, *values in zip(cells[LINE], *columns, strict=True):
                texts[line] = dict(zip(_TEXTS, values, strict=False))
    return texts


def _test(runs: list[_Run]) -> TankTest:
    ship = runs[0]
    hull = Hull(
        **dict.fromkeys(("lpp_m", "lwl_m", "los_m"), ship.lwl_m),
        **dict.fromkeys(("design_draught_m", "draught_fore_m", "draught_aft_m"), ship.draught_m),
        **{name: value for name, value in ship if name in Hull.__dataclass_fields__ and name != "lwl_m"},
        volume_m3=ship.cb * ship.lwl_m * ship.beam_m * ship.draught_m,
        propeller_diameter_m=math.nan,
    )
    return TankTest(
        hull_name=ship.hull,
        hull=hull,
        scale=ship.scale,
        model_speed_m_s=np.array([run.model_speed_ms for run in runs]),
        model_resistance_n=np.array([run.model_resistance_n for run in runs]),
        water=sea_water(np.array([run.water_temp_c for run in runs]), salinity_g_kg=0),
        given_form_factor=ship.form_factor or math.nan,
    )
