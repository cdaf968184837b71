"""What docker-compose.yml and the Dockerfile promise."""

import re
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from tests.support.compose import dockerfile_steps, install_as_the_dockerfile_does, resolved_config, run
from tests.support.paths import ROOT


@pytest.fixture(scope="module")
def services():
    return resolved_config()["services"]


def test_compose_refuses_a_mistake(tmp_path):
    text = (ROOT / "docker-compose.yml").read_text()
    (tmp_path / "docker-compose.yml").write_text(text.replace("shm_size", "shm_sise"))
    with pytest.raises(AssertionError, match="shm_sise"):
        resolved_config(tmp_path)


def test_every_service_restarts_and_has_a_health_check(services):
    assert set(services) == {
        "kafka",
        "database",
        "page",
        "worker",
        "simulator",
        "prometheus",
        "alertmanager",
        "grafana",
    }
    assert all(
        service["restart"] == "unless-stopped" and service["healthcheck"]["test"] for service in services.values()
    )
    assert [name for name, service in services.items() if "profiles" in service] == ["simulator"]


def test_images_are_pinned_and_ours_does_not_run_as_root(services):
    images = [service["image"] for service in services.values() if "build" not in service] + dockerfile_steps("FROM")
    assert all(re.search(r":v?\d+\.\d+\.\d+", image) for image in images)
    assert int(dockerfile_steps("USER")[-1]) > 0


def test_ports_bind_to_loopback(services):
    assert {port["host_ip"] for service in services.values() for port in service.get("ports", [])} == {"127.0.0.1"}


def test_mounted_files_exist_and_are_read_only(services):
    mounts = [
        volume for service in services.values() for volume in service.get("volumes", []) if volume["type"] == "bind"
    ]
    assert mounts
    assert all(Path(mount["source"]).exists() and mount["read_only"] for mount in mounts)
    assert all(mount["bind"]["selinux"] == "z" for mount in mounts)


def test_offsets_outlast_messages_and_alertmanagers_memory_outlasts_its_reminders(services):
    kafka = services["kafka"]["environment"]
    assert int(kafka["KAFKA_OFFSETS_RETENTION_MINUTES"]) > 10 * 60 * int(kafka["KAFKA_LOG_RETENTION_HOURS"])
    (retention_h,) = re.findall(r"--data.retention=(\d+)h", " ".join(services["alertmanager"]["command"]))
    reminders_h = re.findall(
        r"repeat_interval: (\d+)h", (ROOT / "dashboards/alertmanager/alertmanager.yml").read_text()
    )
    assert int(retention_h) > max(map(int, reminders_h))


def test_workers_scale_and_take_the_users_fleet():
    worker = resolved_config(WORKERS="5", FLEET_DIR="./ships")["services"]["worker"]
    assert worker["deploy"]["replicas"] == 5
    assert "ports" not in worker
    assert [(volume["type"], volume["source"]) for volume in worker["volumes"]] == [("bind", str(ROOT / "ships"))]


def test_ships_may_come_from_the_page_alone_and_links_from_its_public_address():
    services = resolved_config(FLEET_FILE="", PAGE_URL="https://example.com/fairhull/")["services"]
    assert services["worker"]["environment"]["FAIRHULL_FLEET"] == ""
    urls = {services[name]["environment"]["FAIRHULL_PAGE_URL"] for name in ("page", "worker")}
    assert urls == {"https://example.com/fairhull/"}


def test_passwords_come_only_from_secrets_that_the_service_is_given(services):
    for service in services.values():
        given = {secret["target"] for secret in service.get("secrets", [])}
        for name, value in service.get("environment", {}).items():
            assert "PASSWORD" not in name or value in given
            assert not re.search(r"://[^/]*:[^/]*@", value)


def test_workers_can_be_given_the_notice_urls_as_a_secret():
    config = resolved_config(ROOT, "docker-compose.notices.yml")
    worker = config["services"]["worker"]
    files = {worker["environment"][name] for name in ("FAIRHULL_NOTIFY_FILE", "FAIRHULL_DATABASE_PASSWORD_FILE")}
    assert files == {secret["target"] for secret in worker["secrets"]}
    assert config["secrets"]["notify_urls"]["file"] == str(ROOT / ".secrets/notify_urls")


def test_make_secrets_writes_each_password_once(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    files = [Path(secret["file"]) for secret in resolved_config(tmp_path)["secrets"].values()]

    def passwords():
        run("make", "--file", ROOT / "Makefile", "secrets", cwd=tmp_path)
        return [file.read_text() for file in files]

    first = passwords()
    assert len(set(first)) == len(files)
    assert all(len(password) >= 32 for password in first)
    assert passwords() == first
    assert stat.S_IMODE(files[0].parent.stat().st_mode) == 0o700
    assert subprocess.run(["git", "check-ignore", "--quiet", ".secrets/any"], cwd=ROOT).returncode == 0


@pytest.mark.long
def test_the_image_needs_only_the_declared_dependencies(tmp_path):
    commands = install_as_the_dockerfile_does(tmp_path, reuse_dependencies=False)
    run(commands / "python", "-c", "import fairhull.worker.run", cwd=tmp_path)
    run(commands / "fairhull", "simulate", "sim", "--ships", "1", "--days", "2", cwd=tmp_path)
    assert (tmp_path / "sim/fleet.toml").exists()
