"""The queries in the generated dashboards, as Grafana would send them: for tests and benchmarks."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

JSON_FOLDER = Path(__file__).parent / "grafana" / "json"
POINTS_ACROSS_A_PANEL = 1000


@dataclass(frozen=True)
class Query:
    title: str
    text: str


def load_dashboards() -> list[dict[str, Any]]:
    return [json.loads(file.read_text(encoding="utf-8")) for file in sorted(JSON_FOLDER.glob("*.json"))]


def panels_of(board: dict[str, Any]) -> list[dict[str, Any]]:
    """Without the rows' headings, and with the panels that a collapsed row holds."""
    return [panel for item in board["panels"] for panel in (item["panels"] if item["type"] == "row" else [item])]


def sql_queries() -> list[Query]:
    """The SQL of every panel, annotation and variable, before `expand_sql`."""
    return [Query(title, target["rawSql"]) for title, target in _targets() if "rawSql" in target]


def promql_queries() -> list[Query]:
    return [
        Query(title, target["expr"].replace("$__rate_interval", "1m"))
        for title, target in _targets()
        if "expr" in target
    ]


def expand_sql(sql: str, *, ship: str, since: datetime, until: datetime, loading: str = "laden") -> str:
    """Fill in the variables and the macros that we use, as Grafana's PostgreSQL data source does."""
    start, end = (f"'{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}'" for moment in (since, until))
    values = {
        "${ship:sqlstring}": _as_sqlstring(ship),
        "${loading:sqlstring}": _as_sqlstring(loading),
        "$__interval_ms": str(round((until - since).total_seconds() * 1000 / POINTS_ACROSS_A_PANEL)),
        "$__timeFrom()": start,
        "$__timeTo()": end,
    }
    sql = re.sub(r"\$__timeFilter\(([^)]*)\)", rf"\1 BETWEEN {start} AND {end}", sql)
    return re.sub(r"\$(\{.*?\}|\w+(\(\))?)", lambda found: values[found[0]], sql)


def _as_sqlstring(value: str) -> str:
    return "'" + value.replace("'", "''").replace('"', '\\"') + "'"


def _targets() -> Iterator[tuple[str, dict[str, str]]]:
    for board in load_dashboards():
        for variable in board["templating"].get("list", []):
            if variable["type"] == "query":
                yield f"{board['title']}: {variable['label']}", {"rawSql": variable["query"]}
        for annotation in board["annotations"].get("list", []):
            yield f"{board['title']}: {annotation['name']}", annotation["target"]
        for panel in panels_of(board):
            for target in panel["targets"]:
                yield f"{board['title']}: {panel['title'] or 'Links'} ({target['refId']})", target
