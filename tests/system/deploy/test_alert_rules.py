"""Prometheus's rules and Alertmanager's routes, checked by their own tools."""

import re

import pytest
import yaml

from fairhull_core.fouling.alerts import AlertKind
from tests.support.compose import run
from tests.support.paths import ROOT
from tests.support.services import program

PROMETHEUS = ROOT / "dashboards/prometheus"
ALERTMANAGER_FILE = ROOT / "dashboards/alertmanager/alertmanager.yml"
GROUPS = yaml.safe_load((PROMETHEUS / "rules.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule for group in GROUPS for rule in group["rules"] if "alert" in rule}


def test_each_kind_of_alert_that_the_pipeline_raises_has_one_rule():
    selectors = re.findall(r'kind=~?"(.*?)"', "".join(rule["expr"].split(" unless ")[0] for rule in ALERTS.values()))
    assert sorted("|".join(selectors).split("|")) == sorted([*AlertKind, "low_gm", "long_idle", "ship_silent"])


def test_prometheus_accepts_its_configuration():
    assert "rules found" in run(program("promtool"), "check", "config", "--lint-fatal", PROMETHEUS / "prometheus.yml")


def test_the_rules_pass_their_tests():
    assert "SUCCESS" in run(program("promtool"), "test", "rules", PROMETHEUS / "rules_test.yml")


@pytest.mark.parametrize("name", ALERTS)
def test_an_alert_is_tested_both_quiet_and_firing(name):
    tests = yaml.safe_load((PROMETHEUS / "rules_test.yml").read_text())["tests"]
    checks = [check for test in tests for check in test.get("alert_rule_test", []) if check["alertname"] == name]
    assert {bool(check["exp_alerts"]) for check in checks} == {False, True}


@pytest.mark.parametrize("name", ALERTS)
def test_an_alert_has_its_entry_in_the_runbook(name):
    rule, runbook = ALERTS[name], (ROOT / "docs/running/runbook.md").read_text()
    assert rule["annotations"]["runbook_url"] == f"docs/running/runbook.md#{name.lower()}"
    assert f"\n## {name}\n" in runbook


@pytest.mark.parametrize(("severity", "receiver"), [("ticket", "superintendent"), ("page", "on-call")])
def test_severity_picks_the_receiver(severity, receiver):
    routed = run(
        program("amtool"), "config", "routes", "test", f"--config.file={ALERTMANAGER_FILE}", f"severity={severity}"
    )
    assert routed.strip() == receiver
