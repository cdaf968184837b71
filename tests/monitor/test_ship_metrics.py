"""The ships' metrics withhold what the page withholds."""

from fairhull.ship_metrics import ShipCollector
from tests.support.verdict_cases import add_ship


def test_the_speed_logs_drift_has_no_series_while_it_is_only_the_prior(database):
    cases = {"young": (40, 0, -0.04, 0.04), "proven": (40, 3, 2, 4), "old": (60, 0.5, -1, 2)}
    with database.transaction() as connection:
        for ship, (days_used, *pcts) in cases.items():
            drift = {f"speed_log_error{end}_pct": pct for end, pct in zip(("", "_low", "_high"), pcts, strict=True)}
            add_ship(connection, ship, (1, -2, 4), days_used=days_used, **drift)
    (family,) = (f for f in ShipCollector(database).collect() if f.name == "fairhull_ship_speed_log_error_ratio")
    assert {sample.labels["ship"]: sample.value for sample in family.samples} == {"proven": 0.03, "old": 0.005}
