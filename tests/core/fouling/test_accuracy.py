"""The targets for accuracy, on ships that do not obey the monitor's model."""

import pytest

from benchmarks.validate_condition import gas_carrier, practice_fleet, score, simulated_fleet, summary, with_fuel_ramp


def assert_targets(scores, largest_error):
    figures = summary(scores)
    assert figures["error"] <= largest_error
    assert 90 <= figures["covered %"] <= 99
    assert figures["half width"] <= 5
    assert figures["error / ISO"] <= 0.5
    assert figures["false alerts"] == figures["false cleanings"] == 0
    assert figures["latest alert"] <= 10
    assert figures["latest clearing"] <= 10
    assert figures["worst dating"] <= 10


def test_practice_fleet(shared):
    scores = [score(case, case.assess()) for case in practice_fleet(shared)]
    assert_targets(scores, largest_error=2)
    assert {one.ship: one.alert_kinds for one in scores} == {
        "clean": set(),
        "steady": {"hull_degraded"},
        "idle": {"hull_degraded"},
        "cleaned": {"hull_degraded"},
        "unlogged": {"hull_degraded"},
        "log-drift": {"speed_log_drift"},
        "log-frozen": {"sensor_frozen"},
        "fouled-drift": {"hull_degraded", "speed_log_drift"},
    }


@pytest.mark.long
def test_simulated_fleet():
    assert_targets([score(case, case.assess()) for case in simulated_fleet(52)], largest_error=1.6)


def test_the_real_gas_carrier_raises_no_hull_alert(shared):
    result = gas_carrier(shared).assess()
    assert "hull_degraded" not in result.alerts["kind"]
    assert result.event_effects.is_empty()
    assert result.daily["excess_power_pct"].count() > 400
    assert set(result.daily["power_source"].drop_nulls()) == {"fuel"}


def test_a_ramp_in_her_fuel_is_found(shared):
    case, ramp_pct = with_fuel_ramp(gas_carrier(shared))
    result = case.assess()
    assert "hull_degraded" in result.alerts["kind"]
    assert result.daily["excess_power_pct"][-1] == pytest.approx(ramp_pct, abs=5)
