"""The dashboards' JSON, as far as it can be checked without Grafana."""

import json
import re
from functools import cache
from itertools import combinations

import pytest
import yaml
from jsonschema import Draft7Validator

from dashboards.__main__ import generate
from dashboards.panels import GRAFANA_VERSION
from dashboards.queries import JSON_FOLDER, load_dashboards, sql_queries
from tests.support.paths import ROOT

BOARDS = load_dashboards()
each_board = pytest.mark.parametrize("board", BOARDS, ids=lambda board: board["uid"])


def panels(board):
    return [panel for panel in board["panels"] if panel["type"] != "row"]


@pytest.fixture(scope="module")
def schema_errors(shared):
    @cache
    def definitions(name):
        found = json.loads((shared / f"reference/grafana-schemas/{name}.jsonschema.json").read_text())["definitions"]
        if name == "dashboard":  # these two take any value, but are spelled as objects, which refuses every override
            del found["MatcherConfig"]["properties"]["options"]["type"]
            del found["DynamicConfigValue"]["properties"]["value"]["type"]
        return found

    def errors(value, name, definition):
        validator = Draft7Validator({"definitions": definitions(name), "$ref": f"#/definitions/{definition}"})
        return [f"{error.json_path}: {error.message[-200:]}" for error in validator.iter_errors(value)]

    return errors


def test_the_json_is_up_to_date():
    committed = {file.name: file.read_text(encoding="utf-8") for file in JSON_FOLDER.iterdir()}
    assert committed == generate(), "run `make dashboards`"


@each_board
def test_a_dashboard_passes_grafanas_schemas(board, schema_errors):
    for panel in panels(board):
        assert schema_errors(panel, "dashboard", "Panel") == []
        assert schema_errors(panel["options"], panel["type"], "Options") == []
        if custom := panel["fieldConfig"]["defaults"].get("custom"):
            assert schema_errors(custom, panel["type"], "FieldConfig") == []
    assert schema_errors(board, "dashboard", "Dashboard") == []


def test_the_schemas_catch_a_mistake(schema_errors):
    panel = next(panel for panel in panels(BOARDS[0]) if panel["type"] == "stat")
    assert schema_errors(panel["options"] | {"colorMode": "loud"}, "stat", "Options")
    assert schema_errors(BOARDS[0] | {"panels": [panel | {"titel": ""}]}, "dashboard", "Dashboard")


@each_board
def test_panels_are_described_and_fill_the_grid_without_overlap(board):
    def cells(panel):
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    areas = [cells(panel) for panel in board["panels"]]
    assert not any(one & other for one, other in combinations(areas, 2))
    covered = set().union(*areas)
    assert len(covered) == 24 * (1 + max(row for _, row in covered))
    assert len({panel["id"] for panel in board["panels"]}) == len(areas)
    assert all(panel["description"] and panel["pluginVersion"] == GRAFANA_VERSION for panel in panels(board))


def test_data_sources_and_linked_dashboards_exist():
    sources = yaml.safe_load((ROOT / "dashboards/grafana/provisioning/datasources/fairhull.yml").read_text())
    provisioned = {(source["type"], source["uid"]) for source in sources["datasources"]}
    used = {(panel["datasource"]["type"], panel["datasource"]["uid"]) for board in BOARDS for panel in panels(board)}
    assert used == provisioned
    linked = set(re.findall(r'"/d/([\w-]+)', json.dumps(BOARDS)))
    assert linked == {board["uid"] for board in BOARDS} - {"fairhull-fleet"}
    assert f"grafana/grafana:{GRAFANA_VERSION}" in (ROOT / "docker-compose.yml").read_text()


def test_the_ship_enters_sql_only_quoted():
    uses = {use for query in sql_queries() for use in re.findall(r".\$\{?ship\S*", query.text)}
    assert {use.rstrip(")") for use in uses} == {" ${ship:sqlstring}"}
