"""The speed-power table of a ship as it is on its last day of data."""

from dataclasses import dataclass

import numpy as np

from fairhull.errors import FairhullError
from fairhull.fleet import Ship
from fairhull.pipeline.plan_stage import as_date, rated_power_w, stored_records
from fairhull.pipeline.registry import has_stored_model
from fairhull.reports.speed_power import Row, Sailing, rows
from fairhull.store.database import Database
from fairhull.terminal import aligned, number
from fairhull_core import FleetModel, ShipModel
from fairhull_core.constants import DAY_S
from fairhull_core.decisions.record import ShipRecord
from fairhull_core.decisions.speed_fuel_table import is_calibrated, power_today
from fairhull_core.fouling.reference import ReferenceKind

_ENDS = ("", "_low", "_high")
_NOT_SAILED, _BEYOND_ENGINE = "not_sailed", "beyond_engine"
_CLEAN = {
    ReferenceKind.DRY_DOCK: "the ship as it left its last dry dock",
    ReferenceKind.SEA_TRIAL: "the ship with a clean hull, estimated from its sea trial curves",
    ReferenceKind.INSPECTION: "a rough estimate from an inspection of the hull",
    ReferenceKind.DOCKING_DATE: "a rough estimate from the date of the last dry dock",
    ReferenceKind.START_OF_DATA: "the best state in the ship's data, which may not have been clean",
}


@dataclass(frozen=True)
class ShipToday:
    ship: Ship
    record: ShipRecord
    speed_fuel_table: list[Row]

    @classmethod
    def load(cls, database: Database, ship: Ship) -> "ShipToday":
        with database.snapshot() as snapshot:
            record = stored_records(snapshot.connection, [ship.id]).get(ship.id)
            is_current = has_stored_model(snapshot.connection, ship)
            table = snapshot.query("SELECT * FROM ship_promises WHERE ship = %s", [ship.id])
        if not is_current:
            raise FairhullError(
                f"the stored results of {ship.id!r} are from other particulars or an older Fairhull. Run fairhull"
                " recompute with this fleet file first"
            )
        if record is None or not is_calibrated(record):
            raise FairhullError(
                f"cannot tell how {ship.id!r} is today. That needs 14 days at sea with power or fuel data. Leave out"
                " --today to get the model's table"
            )
        return cls(ship, record, table)

    @property
    def state(self) -> str:
        return f"as of {as_date(self.record.today)}"

    def rows(self, model: ShipModel, sailing: Sailing) -> list[Row]:
        """The model's rows, brought to its power. Fouling goes to the calm-water part, and rpm by the propeller law."""
        table = rows(model, sailing)
        ship = np.zeros(len(table), np.intp)
        rated_w = [rated_power_w(self.ship, model)]
        today = power_today([self.record], FleetModel([model]), ship[:1], ship, sailing.conditions(model), rated_w)
        kw, t_per_day = today.power_w / 1000, today.fuel_kg_s * DAY_S / 1000
        for place, row in enumerate(table):
            clean_kw = today.clean_power_w[place] / 1000
            if row["shaft_power_kw"]:
                _scale(row, kw[0, place], clean_kw)
            figures = {
                **{f"shaft_power{end}_kw": kw[which, place] for which, end in enumerate(_ENDS)},
                **{f"fuel{end}_t_per_day": t_per_day[which, place] for which, end in enumerate(_ENDS)},
                "co2_t_per_day": t_per_day[0, place] * model.engine.co2_per_fuel,
                "clean_shaft_power_kw": clean_kw,
                "clean_fuel_t_per_day": today.clean_fuel_kg_s[place] * DAY_S / 1000,
            }
            row |= {name: None if np.isnan(value) else float(value) for name, value in figures.items()}
            row["sailed"] = bool(today.sailed[place])
            row["flags"] += [] if row["sailed"] else [_NOT_SAILED]
            row["flags"] += [_BEYOND_ENGINE] if today.beyond_engine[place] else []
        return table

    def promise_table(self) -> str:
        """Each loading and weather is a column."""
        cases = list(dict.fromkeys((row["loading"], row["draught_m"], row["weather"]) for row in self.speed_fuel_table))
        cells = {(row["speed_kn"], row["loading"], row["weather"]): _promise(row) for row in self.speed_fuel_table}
        lines = [
            ["Speed", *(f"{loading.capitalize()}, {draught_m:g} m " for loading, draught_m, _ in cases)],
            ["kn", *(f"{weather} " for *_, weather in cases)],
            *(
                [f"{speed_kn:.1f}", *(cells[speed_kn, loading, weather] for loading, _, weather in cases)]
                for speed_kn in sorted({row["speed_kn"] for row in self.speed_fuel_table})
            ),
        ]
        return f"Main engine fuel in t/day, today (and clean)\n{aligned(lines, left=set())}" if cases else ""

    def notes(self) -> str:
        assert self.record.reference
        lines = [
            f"* and {_NOT_SAILED}: the ship has not sailed near this speed and draught, so the figure is less certain.",
            f"{_BEYOND_ENGINE}: that needs more power than mcr_kw gives.",
            "The figures are for an even keel. What trim does to this ship is not learned.",
            f"Clean is {_CLEAN[self.record.reference]}.",
            "Low and High are the ends of a 95 % interval. Beaufort 4 is from ahead, with waves of 1 m.",
        ]
        return "\n".join(lines + ["Power is derived from fuel, and not measured."] * self.record.by_fuel)


def _scale(row: Row, today_kw: float, clean_kw: float) -> None:
    model_kw, calm_kw = row["shaft_power_kw"], row["calm_power_kw"]
    clean_ratio, ratio = clean_kw / model_kw, today_kw / model_kw
    calm_ratio = clean_ratio + (today_kw - clean_kw) / calm_kw if calm_kw else clean_ratio
    ratios = {
        **dict.fromkeys(("calm_power_kw", "calm_resistance_n", "shallow_resistance_n"), calm_ratio),
        **dict.fromkeys(("wind_power_kw", "wave_power_kw", "wind_resistance_n", "wave_resistance_n"), clean_ratio),
        "shaft_rpm": ratio ** (1 / 3),
        "shaft_torque_knm": ratio ** (2 / 3),
    }
    row |= {name: row[name] and row[name] * factor for name, factor in ratios.items()}


def _promise(row: Row) -> str:
    if row["beyond_engine"]:
        return f"{_BEYOND_ENGINE} "
    today, clean = (number(row[name], ",.1f") for name in ("fuel_t_per_day", "clean_fuel_t_per_day"))
    return f"{today} ({clean}){' ' if row['sailed'] else '*'}"
