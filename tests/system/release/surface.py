"""All that a user's program can depend on, as lines of text. A released line must never go away."""

import dataclasses
import enum
import inspect
import re
from typing import get_args, get_type_hints

from typer.main import get_command

import fairhull_core
from fairhull import messages
from fairhull.cli.main import app
from fairhull.feeds.columns import Columns
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.mqtt import MqttSettings
from fairhull.fleet import Ship
from fairhull.notices.notifier import Notifier
from fairhull.settings import Settings
from fairhull.ship_metrics import ShipCollector
from fairhull.store import views
from fairhull.store.export import EXPORTS, export_csv
from fairhull.web.routes import Door, Office
from fairhull.web.server import build_application
from fairhull.worker.metrics import WorkerMetrics
from tests.support.paths import ROOT


def surface(database):
    return {*_commands(), *_keys(), *_routes(database), *_metrics(database), *_tables(database), *_core()}


def _commands():
    for name, command in get_command(app).commands.items():
        yield f"command {name}"
        hints = get_type_hints(inspect.unwrap(command.callback))
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for one in command.params:
            for label in [f"argument-{arguments.index(one)}"] if one in arguments else one.opts + one.secondary_opts:
                yield f"flag {name} {label}"
                yield from (f"flag {name} {label} {choice}" for choice in _choices(hints.get(one.name)))
                if one.envvar:
                    yield f"flag {name} {label} from {one.envvar}"
                if one.required:
                    yield f"required {name} {label}"


def _choices(hint):
    if isinstance(hint, enum.EnumType):
        return [member.value for member in hint]
    return [one for inner in get_args(hint) for one in ([inner] if isinstance(inner, str) else _choices(inner))]


def _keys():
    models = {f"message {stream}": model for stream, model in messages.MODELS.items()}
    models |= {"message rejects": messages.Reject, "fleet ship": Ship, "columns file": Columns}
    models |= {"setting FAIRHULL": Settings, "setting FAIRHULL_MQTT": MqttSettings}
    for prefix, model in models.items():
        schema = model.model_json_schema()
        yield from _schema_lines(prefix, schema, schema.get("$defs", {}))
    # Stored readings number their fields.
    yield from (f"bit {bit} {name}" for bit, name in enumerate(messages.READING_FIELDS))


def _schema_lines(path, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield from (f"{path} = {choice}" for choice in schema.get("enum", ()))
    yield from (f"required {path}.{name}" for name in schema.get("required", ()))
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _schema_lines(f"{path}.{name}", inner, definitions)
    for inner in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from _schema_lines(path, inner, definitions)


def _routes(database):
    for route in build_application(Office(database, Settings()), Door()).router.routes():
        yield f"route {route.method} {route.resource.canonical}"


def _metrics(database):
    registries = WorkerMetrics().registry, Counts().registry, Notifier(database, [], 0).metrics
    for collector in (ShipCollector(database), *registries):
        for family in collector.collect():
            yield f"metric {family.name} {family.type}"
    for registry in registries:
        for collector in registry._collector_to_names:
            yield from (f"metric {collector._name} by {label}" for label in getattr(collector, "_labelnames", ()))
    rules = (ROOT / "dashboards/prometheus/rules.yml").read_text()
    yield from (f"rule {name}" for name in re.findall(r"- (?:alert|record): (\S+)", rules))


def _tables(database):
    columns = database.query(
        """SELECT table_name, ordinal_position, column_name, data_type
           FROM information_schema.columns JOIN information_schema.views USING (table_schema, table_name)
           WHERE table_schema = current_schema() AND NOT starts_with(table_name, %s)""",
        [views.PRIVATE],
    )
    yield from ("view {} {:03} {} {}".format(*column.values()) for column in columns)
    for name in EXPORTS:
        header = b"".join(export_csv(database, name, None)).decode().splitlines()[0]
        yield from (f"export {name} {place:03} {column}" for place, column in enumerate(header.split(","), 1))


def _core():
    for name in fairhull_core.__all__:
        yield f"core {name}"
        value = getattr(fairhull_core, name)
        if isinstance(value, enum.EnumType):
            yield from (f"core {name}.{member.name} = {member.value}" for member in value)
            continue
        if callable(value):
            yield from _parameters(name, value)
        if dataclasses.is_dataclass(value):
            yield from (f"core {name}.{field.name}" for field in dataclasses.fields(value))
        for attribute, member in vars(value).items() if inspect.isclass(value) else ():
            if not attribute.startswith("_"):
                yield f"core {name}.{attribute}"
                if inspect.isfunction(member):
                    yield from _parameters(f"{name}.{attribute}", member)


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"core {name}({parameter.name})"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"core {name}({parameter.name}) at {place}"
            if parameter.default is parameter.empty:
                yield f"required core {name}({parameter.name})"
