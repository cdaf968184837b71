"""Runs what docker-compose.yml and the Dockerfile say, without containers.

Each container's addresses and paths are moved to free loopback ports and a scratch folder. Nothing else is changed.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import psycopg
import yaml

from tests.support.paths import ROOT
from tests.support.services import Kafka, Server, Timescale, free_port, program


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def resolved_config(folder=ROOT, *overrides, **variables):
    """The Compose file as Compose itself understands it."""
    arguments = ("--env-file", os.devnull, "--file", folder / "docker-compose.yml", "--profile", "demo")
    arguments += tuple(f"--file={folder / name}" for name in overrides)
    return json.loads(run(program("docker-compose"), *arguments, "config", "--format", "json", env=variables))


def dockerfile_steps(instruction):
    return re.findall(rf"^{instruction} (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def install_as_the_dockerfile_does(folder, *, reuse_dependencies):
    """Returns the folder of the installed commands."""
    source, environment = folder / "source", folder / "environment"
    source.mkdir()
    admitted = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for *names, target in map(str.split, dockerfile_steps("COPY")):
        for name in names:
            assert name in admitted, f".dockerignore keeps {name} out"
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / target)
    run(sys.executable, "-m", "venv", environment, *["--without-pip"] * reuse_dependencies)
    if reuse_dependencies:
        (next(environment.glob("lib/*/site-packages")) / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    (install,) = (step for step in dockerfile_steps("RUN") if step.startswith("python "))
    run(environment / "bin/python", *shlex.split(install)[1:], cwd=source)
    shutil.rmtree(source)
    return environment / "bin"


class Container(Server):
    """A service's command. It is ready when its own health check passes."""

    def __init__(self, stack, name, *more_arguments):
        super().__init__()
        service = stack.services[name]
        self.stack, self.ports = stack, {"8000": self.port} if name == "worker" else {}
        entrypoint = stack.entrypoint(name, self.folder)
        self.command = [*entrypoint, *map(self.moved, service["command"]), *more_arguments]
        self.health_check = list(map(self.moved, service["healthcheck"]["test"][1:]))
        self.variables = [f"{key}={self.moved(value)}" for key, value in service.get("environment", {}).items()]

    def moved(self, text):
        return self.stack.moved(text, self.ports)

    def prepare(self):
        return ["env", "FAIRHULL_SESSION_TIMEOUT_S=6", *self.variables, *self.command]

    def ready(self):
        return self.stack.passes(self.health_check)


class Stack:
    def __init__(self, folder, commands):
        self.folder, self.commands = folder, commands
        shutil.copy(ROOT / "docker-compose.yml", folder)
        run("make", "--file", ROOT / "Makefile", "secrets", cwd=folder)
        self.services = resolved_config(folder)["services"]
        self.kafka, self.database = Kafka(), Timescale()
        self.ports = {"19092": self.kafka.port, "5432": self.database.port}
        self.ports |= {port: free_port() for port in ("8080", "9090", "9092", "9093")}
        self.paths = {"/run/secrets": folder / ".secrets"}
        for target in ("/fleet", "/prometheus", "/alertmanager", "/etc/prometheus", "/etc/alertmanager"):
            self.paths[target] = folder / target.strip("/").replace("/", "-")
            self.paths[target].mkdir()
        self._configure_kafka()
        self.database.settings |= dict(setting.split("=") for setting in self.services["database"]["command"][2::2])

    def moved(self, text, own_ports=None):
        ports = self.ports | (own_ports or {})
        text = re.sub(rf"\b({'|'.join(self.services)})(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(rf"\b({'|'.join(ports)})\b", lambda found: str(ports[found[0]]), text)
        return re.sub(rf"(?<![\w/])({'|'.join(self.paths)})\b", lambda found: str(self.paths[found[0]]), text)

    def entrypoint(self, name, folder):
        if name == "prometheus":
            return [program("prometheus")]
        if name == "alertmanager":
            alertmanager = program("prometheus-alertmanager")
            (folder / "usr").symlink_to(alertmanager.parents[1])  # where it looks for its templates
            return [alertmanager]
        (entrypoint,) = json.loads(*dockerfile_steps("ENTRYPOINT"))
        return [self.commands / entrypoint]

    def passes(self, health_check):
        path = os.pathsep.join([str(self.commands), str(program("pg_isready").parent), os.environ["PATH"]])
        return subprocess.run(health_check, capture_output=True, env={"PATH": path}).returncode == 0

    def secret(self, name):
        return (self.paths["/run/secrets"] / f"{name}_password").read_text()

    def make_roles(self):
        (script,) = (volume for volume in self.services["database"]["volumes"] if "initdb.d" in volume["target"])
        source = ROOT / Path(script["source"]).relative_to(self.folder)
        run(program("psql"), self.database.url, "--file", source, env={"SECRETS_DIR": self.paths["/run/secrets"]})

    def connect_as_grafana(self):
        """A connection made from Grafana's data source file."""
        text = (ROOT / "dashboards/grafana/provisioning/datasources/fairhull.yml").read_text()
        source = yaml.safe_load(self.moved(text))["datasources"][0]
        password = Path(re.fullmatch(r"\$__file\{(.*)\}", source["secureJsonData"]["password"])[1]).read_text()
        url = f"postgresql://{source['user']}@{source['url']}/{source['jsonData']['database']}"
        return psycopg.connect(url, password=password, autocommit=True)

    def _configure_kafka(self):
        controller = {"9093": free_port()}  # Alertmanager has the same port in its own container
        self.kafka.properties = {
            name.removeprefix("KAFKA_").lower().replace("_", "."): self.moved(value, controller)
            for name, value in self.services["kafka"]["environment"].items()
        } | {"log.dirs": self.kafka.folder / "data"}
