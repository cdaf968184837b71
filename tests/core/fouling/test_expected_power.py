"""The calibration as the database applies it."""

import polars as pl
import pytest

from fairhull.pipeline.blocks import evaluate_blocks
from fairhull.pipeline.expected import Models
from fairhull.store import frames
from tests.core.fouling.tanker import at, changed, during, ramp, sail

EXPECTED = """
SELECT expected_power_kw(d, %(model_power_kw)s, %(wind_power_kw)s, %(wave_power_kw)s, %(stw_kn)s, %(draught_m)s) AS kw
FROM (SELECT 1) one LEFT JOIN daily d ON d.day = %(day)s
"""


def test_expected_power_is_her_clean_power_whatever_hull_and_log_do(database):
    bent = pl.col("shaft_torque_knm") * (pl.col("sog_kn") / 13.5) ** 0.3 * (pl.col("draught_m") / 11) ** -0.2
    clean = changed(sail(240, noise=0), shaft_torque_knm=bent)
    fouled = changed(sail(240, ramp(60, 240, 0.2), ramp(60, 200, 0.03), noise=0), shaft_torque_knm=bent)
    models, result = Models([clean.ship]), fouled.assess()
    with database.transaction() as connection:
        for table in ("daily", "alerts", "event_effects"):
            frames.insert(connection, table, getattr(result, table))

    def expected_kw(day, on_day):
        block = (
            evaluate_blocks(fouled.blocks(), models)
            .filter(during(day, day + 1))
            .drop("ship", "time")
            .mean()
            .row(0, named=True)
        )
        return database.query(EXPECTED, block | {"day": at(on_day).date()})[0]["kw"], block["model_power_kw"]

    for day in (220, 232):  # laden and in ballast
        clean_kw = evaluate_blocks(clean.blocks(), models).filter(during(day, day + 1))["measured_power_kw"].mean()
        assert expected_kw(day, day)[0] == pytest.approx(clean_kw, rel=0.02)
    for uncalibrated_day in (0, -5):
        expected, model = expected_kw(0, uncalibrated_day)
        assert expected == model
