"""The shipped Prometheus and Alertmanager configurations, set up for a test's stack."""

import json
import re

import yaml

from tests.support.paths import ROOT


def without_waiting(text):
    """A Prometheus or Alertmanager configuration that acts within a second."""
    return re.sub(r"\b(for|group_wait|(group|scrape|evaluation)_interval): \w+", r"\1: 1s", text)


def configure_prometheus(stack, workers):
    source, target = ROOT / "dashboards/prometheus", stack.paths["/etc/prometheus"]
    config = yaml.safe_load(stack.moved(without_waiting((source / "prometheus.yml").read_text())))
    job, _ = config["scrape_configs"]
    (discovery,) = job.pop("dns_sd_configs")
    assert discovery["names"] == ["worker"]
    assert str(discovery["port"]) in stack.services["worker"]["command"]
    job["static_configs"] = [{"targets": [worker.address for worker in workers]}]
    (target / "prometheus.yml").write_text(json.dumps(config))
    (target / "rules.yml").write_text(without_waiting((source / "rules.yml").read_text()))


def configure_alertmanager(stack, webhook, mailbox):
    text = (ROOT / "dashboards/alertmanager/alertmanager.yml").read_text().replace("#> ", "")
    config = yaml.safe_load(stack.moved(without_waiting(text)))
    for receiver in config["receivers"]:
        for hook in receiver["webhook_configs"]:
            hook["url"] = f"http://{webhook.address}"
        for mail in receiver.get("email_configs", []):
            mail |= {"smarthost": mailbox.address, "require_tls": False}
    (stack.paths["/etc/alertmanager"] / "alertmanager.yml").write_text(json.dumps(config))
