"""The API's OpenAPI description: openapi.json, with the tables' paths and columns and an event's fields."""

import json
from importlib.resources import files
from typing import Any

from psycopg import Column

from fairhull.messages import Event
from fairhull.store.database import Database
from fairhull.store.export import EXPORTS, columns_of

_SCHEMAS: dict[str, dict[str, Any]] = {
    **{kind: {"type": ["number", "null"]} for kind in ("float4", "float8", "numeric")},
    **{kind: {"type": ["integer", "null"]} for kind in ("int2", "int4", "int8")},
    "bool": {"type": ["boolean", "null"]},
    "text": {"type": ["string", "null"]},
    "text[]": {"type": ["array", "null"], "items": {"type": "string"}},
    "date": {"type": ["string", "null"], "format": "date"},
    "timestamptz": {"type": ["string", "null"], "format": "date-time"},
}


def describe(database: Database) -> dict[str, Any]:
    description: dict[str, Any] = json.loads((files("fairhull.web.api") / "openapi.json").read_bytes())
    general = description["paths"].pop("/api/v1/{table}")["get"]
    with database.transaction() as connection:
        for name in EXPORTS:
            columns = columns_of(connection, name)
            description["components"]["schemas"][name] = _row_schema(columns)
            description["paths"].setdefault(f"/api/v1/{name}", {})["get"] = _operation(general, name, columns)
    event = Event.model_json_schema(ref_template="#/components/schemas/{model}")
    description["components"]["schemas"] |= event.pop("$defs", {}) | {"event": event}
    return description


def _operation(general: dict[str, Any], name: str, columns: list[Column]) -> dict[str, Any]:
    operation: dict[str, Any] = json.loads(json.dumps(general).replace("/schemas/row", f"/schemas/{name}"))
    left_out = {"table"} if any(column.name == "ship" for column in columns) else {"table", "ship"}
    parameters = [parameter for parameter in operation["parameters"] if parameter["name"] not in left_out]
    return operation | {"operationId": name, "summary": f"The export `{name}`", "parameters": parameters}


def _row_schema(columns: list[Column]) -> dict[str, Any]:
    properties = {column.name: _SCHEMAS.get(column.type_display, {}) for column in columns}
    return {"type": "object", "properties": properties, "required": list(properties)}
