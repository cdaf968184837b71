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
from dashboards.quality import REASONS
from dashboards.queries import JSON_FOLDER, load_dashboards, sql_queries
from dashboards.queries import panels_of as panels
from fairhull_core.fouling.screening import Verdict
from tests.support.paths import ROOT

BOARDS = load_dashboards()
each_board = pytest.mark.parametrize("board", BOARDS, ids=lambda board: board["uid"])


def each_panel(*kinds):
    found = {f"{b['title']}: {p['title']}": p for b in BOARDS for p in panels(b) if p["type"] in kinds}
    assert found
    return pytest.mark.parametrize("panel", found.values(), ids=found)


def styles(panel):
    """Each styled column's properties."""
    by_name = (one for one in panel["fieldConfig"]["overrides"] if one["matcher"]["id"] == "byName")
    return {one["matcher"]["options"]: {p["id"]: p["value"] for p in one["properties"]} for one in by_name}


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

    items = [*board["panels"], *(panel for item in board["panels"] for panel in item.get("panels", []))]
    areas = [cells(item) for item in items]
    assert not any(one & other for one, other in combinations(areas, 2))
    covered = set().union(*areas)
    assert len(covered) == 24 * (1 + max(row for _, row in covered))
    assert len({item["id"] for item in items}) == len(areas)
    assert all(panel["description"] and panel["pluginVersion"] == GRAFANA_VERSION for panel in panels(board))


def test_data_sources_and_linked_dashboards_exist():
    sources = yaml.safe_load((ROOT / "dashboards/grafana/provisioning/datasources/fairhull.yml").read_text())
    provisioned = {(source["type"], source["uid"]) for source in sources["datasources"]}
    used = {(panel["datasource"]["type"], panel["datasource"]["uid"]) for board in BOARDS for panel in panels(board)}
    assert used == provisioned
    linked = set(re.findall(r'"/d/([\w-]+)', json.dumps(BOARDS)))
    assert linked == {board["uid"] for board in BOARDS} - {"fairhull-pipeline"}
    assert f"grafana/grafana:{GRAFANA_VERSION}" in (ROOT / "docker-compose.yml").read_text()


def test_the_ship_enters_sql_only_quoted():
    uses = {use for query in sql_queries() for use in re.findall(r".\$\{?ship\S*", query.text)}
    assert uses == {"(${ship:sqlstring},"}


def test_the_released_dashboards_keep_their_uids():
    assert {f"fairhull-{name}" for name in ("fleet", "hull", "ship", "quality")} < {board["uid"] for board in BOARDS}


@each_board
def test_links_and_switches_are_not_hidden_in_a_menu(board):
    assert board["links"]
    assert not any("placement" in item for item in [*board["links"], *board["annotations"].get("list", [])])


@each_board
def test_a_board_about_one_ship_leads_back_to_the_fleet_and_has_no_pipeline_panels(board):
    if any(variable["name"] == "ship" for variable in board["templating"]["list"]):
        assert '"/d/fairhull-fleet"' in json.dumps(board["panels"][0])
    sources = {panel["datasource"]["type"] for panel in panels(board)}
    assert ("prometheus" in sources) == (board["uid"] == "fairhull-pipeline")
    assert not any("timeFrom" in panel for panel in panels(board)), "Grafana ignores it under an absolute range"


@each_panel("stat")
def test_large_numbers_stand_under_their_names_and_keep_their_colours(panel):
    assert panel["options"]["wideLayout"] is False
    is_coloured = any("thresholds" in style or "mappings" in style for style in styles(panel).values())
    assert not (is_coloured and panel["options"]["reduceOptions"]["values"]), "Grafana would draw them all grey"


@each_panel("table")
def test_a_table_fits_a_laptop(panel):
    """Grafana gives each column without a width an equal share of the rest, but never less than its minimum."""
    screen_px, margins_px = 1366, 32
    room_px = (screen_px - margins_px) * panel["gridPos"]["w"] / 24 - margins_px
    columns = [styles(panel).get(name, {}) for name in re.findall(r'AS "(.*?)"', panel["targets"][0]["rawSql"])]
    flexible = [column for column in columns if "custom.width" not in column]
    share_px = (room_px - sum(column.get("custom.width", 0) for column in columns)) / len(flexible)
    for column in flexible:
        least_px = 160 if column.get("custom.wrapText") else panel["fieldConfig"]["defaults"]["custom"]["minWidth"]
        assert share_px >= column.get("custom.minWidth", least_px)


@each_panel("table", "timeseries", "xychart")
def test_an_empty_panel_says_so_in_words(panel):
    assert len(panel["fieldConfig"]["defaults"]["noValue"].split()) > 1


@each_panel("timeseries")
def test_a_chart_does_not_mislead(panel):
    custom, sql = panel["fieldConfig"]["defaults"]["custom"], panel["targets"][0].get("rawSql", "")
    if "stacking" in custom:
        assert custom["axisSoftMin"] == 0
    if "ship_samples" in sql:
        assert "insertNulls" not in custom, "no one gap suits both noon reports and a data log"
    for style in styles(panel).values():
        assert "custom.fillBelowTo" not in style or style["custom.fillBelowTo"] in styles(panel)
    assert "Estimate" not in styles(panel)


@each_board
def test_units_have_no_second_space_and_colours_can_be_read_on_the_dark_theme(board):
    def luminance(colour):  # WCAG 2.2
        channels = (int(colour[place : place + 2], 16) / 255 for place in (1, 3, 5))
        linear = (value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in channels)
        return sum(weight * value for weight, value in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    text = json.dumps(board)
    assert "suffix: " not in text
    for colour in set(re.findall(r"#[0-9A-F]{6}", text)):
        assert (luminance(colour) + 0.05) / (luminance("#181B1F") + 0.05) >= 4.5, colour


def test_no_query_decides_for_itself_whether_a_hull_is_fouled():
    for query in sql_queries():
        assert not re.search(r"excess_power_low_pct *[<>]", query.text), query.title
        if re.search(r"extra_(cost|fuel)|payback", query.text):
            assert re.search("fleet_verdicts|fleet_totals|ship_proven_costs", query.text), query.title


def test_the_map_names_and_links_its_ships_in_the_colours_of_the_table():
    fleet = {panel["title"]: panel for board in BOARDS if board["title"] == "Fleet" for panel in panels(board)}
    chart, table = fleet["Where the ships are"], fleet["The fleet now"]
    marker = chart["options"]["layers"][0]["config"]["style"]
    assert styles(chart)[marker["color"]["field"]]["mappings"] == styles(table)["Now"]["mappings"]
    assert styles(chart)[marker["text"]["field"]]["links"] == styles(table)["Ship"]["links"]


def test_live_data_can_be_shown_as_finely_as_it_comes():
    sources = yaml.safe_load((ROOT / "dashboards/grafana/provisioning/datasources/fairhull.yml").read_text())
    assert sources["datasources"][0]["jsonData"]["timeInterval"] == "5s"


def test_every_reason_for_leaving_data_out_has_words():
    assert set(REASONS) == {verdict.name.lower() for verdict in Verdict} - {"used"}
