"""Passages and totals against the simulator's truth, for each kind of data."""

import polars as pl
import pytest

from benchmarks.validate_voyages import KINDS, START, compare, load, readings, view
from fairhull_sim import Voyage

PARTS = ("calm_fuel_t", "wind_fuel_t", "wave_fuel_t", "fouling_fuel_t")


@pytest.mark.parametrize("kind", KINDS)
def test_passages_match_the_truth_and_add_up(database, kind):
    voyage, is_metered = Voyage("steady", seed=3, start=START, days=120), kind != "AIS alone"
    load(database, voyage, readings(voyage, kind))
    found = compare(database, voyage)
    assert found["distance_nm"] == pytest.approx(1, abs=0.01)
    assert found["fuel_t"] == pytest.approx(1, abs=0.09 if is_metered else 0.3)  # meters err by 3 %, the model by more
    assert found["calls"] >= 3
    assert found["arrivals"] == found["calls"]

    passages, days = view(database, "ship_voyages", voyage), view(database, "ship_day_totals", voyage)
    assert set(passages["fuel_source"]) == {"measured" if is_metered else "estimated from speed"}
    assert bool(passages["fouling_fuel_t"].count()) == is_metered
    whole = pl.sum_horizontal(*PARTS, "unexplained_fuel_t", "unsplit_fuel_t")
    for parts, total in ((pl.sum_horizontal(PARTS), "expected_fuel_t"), (whole, "fuel_t")):
        assert passages.select((parts - pl.col(total)).abs().max()).item() < 0.05  # each day is rounded to the kilogram
    for name in ("distance_nm", "fuel_t", *["fouling_fuel_t"] * is_metered):
        assert passages[name].sum() == pytest.approx(days[name].sum(), rel=0.002)  # the rest is in harbour

    (year,), (upkeep,) = (database.query(f"TABLE {name}") for name in ("ship_cii", "ship_upkeep"))
    assert year["distance_nm"] == pytest.approx(days["distance_nm"].sum(), rel=0.002)
    assert year["auxiliaries"] == ("reported" if kind == "noon reports" else "assumed")
    assert ("Fuel was not measured" in year["note"]) != is_metered
    cost = pytest.approx(600 * days["fouling_fuel_t"].sum(), abs=1) if is_metered else None
    assert upkeep["fouling_cost_this_year"] == cost
    (fleet,) = database.query("TABLE fleet_upkeep")
    is_proven = upkeep["fouling_cost_low_this_year"] or database.query("TABLE fleet_verdicts")[0]["is_fouled"]
    assert fleet["fouling_cost_this_year"] == (cost if is_proven else None)
