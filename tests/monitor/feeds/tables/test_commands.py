"""`fairhull inspect`, and a real workbook through `fairhull replay`."""

import tomllib

import pytest

from fairhull.feeds.inspection import inspect_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet
from tests.support.paths import EXAMPLES
from tests.support.product import fairhull, read_csv
from tests.support.tables import read_path

LOGS = EXAMPLES / "inputs/logs"
WORKBOOK = "data/power/agulhas2-polar-ship/CMU_2019_2020_openWater.xlsx"


def inspected(path):
    (inspection,) = inspect_file(path, ReadOptions(Fleet({})))
    return inspection


def test_a_draft_is_refused_until_its_gaps_are_filled_and_then_reads_the_file(tmp_path):
    draft = fairhull("inspect", LOGS / "noon-reports.csv", "--draft").stdout
    columns = tmp_path / "columns.toml"
    columns.write_text(draft)
    refusal = fairhull("inspect", LOGS / "noon-reports.csv", "--columns", columns, check=False)
    assert (refusal.returncode, "time.zone: '?' is not a time zone" in refusal.stderr) == (1, True)
    columns.write_text(draft.replace('zone = "?"', 'zone = "Europe/Oslo"'))
    first = read_path(LOGS / "noon-reports.csv", columns).readings.row(0, named=True)
    assert first["time"].isoformat() == "2024-03-15T11:00:00+00:00"
    values = [first[name] for name in ("lat", "lon", "stw_kn", "shaft_power_kw", "draught_m")]
    assert values == pytest.approx([59 + 48.5 / 60, 4.35, 13.1, 5520, 10.8])


def test_a_file_in_our_own_columns_needs_neither_fleet_nor_draft():
    inspection = inspected(LOGS / "readings.csv")
    assert inspection.lines[1:4] == [
        "  4 onboard readings",
        "  ships: aurora",
        "  times: 2024-03-14 10:00:00 to 2024-03-14 10:30:00 UTC, from time",
    ]
    assert ["stw_kn", "3", "13.2", "13.3", "stw_kn"] in [line.split() for line in inspection.lines]
    assert not inspection.draft


@pytest.mark.parametrize(
    ("log", "example", "left_open"),
    [
        ("data/power/yuming-bulk-carrier/01-YuMing_raw.csv", "yuming", set()),
        (WORKBOOK, "agulhas", set()),
    ],
)
def test_drafts_for_real_logs_find_the_columns_of_the_examples(shared, log, example, left_open):
    def origins(text):
        rules = tomllib.loads(text)["fields"].items()
        return {
            field: rule if isinstance(rule, str) else rule.get("column") or rule.get("sum") or rule["mean"]
            for field, rule in rules
        }

    drafted = origins(inspected(shared / log).draft.toml())
    wanted = origins((EXAMPLES / example / "columns.toml").read_text())
    assert {field for field in wanted if drafted.get(field) != wanted[field]} == left_open


def test_the_polar_ships_workbook_replays_unchanged(shared, timescale):
    described = ("--fleet", EXAMPLES / "agulhas/fleet.toml", "--columns", EXAMPLES / "agulhas/columns.toml")
    fairhull("replay", shared / WORKBOOK, *described, "--database", timescale)
    samples = read_csv(fairhull("export", "samples", "--database", timescale).stdout)
    assert len(samples) == samples["measured_power_kw"].count() == samples["model_power_kw"].count() == 5875
    assert samples["measured_power_kw"][0] == pytest.approx(318.125 + 351.875, abs=0.1)
