"""What all commands have in common."""

import socket
import subprocess
import sys
from typing import get_args, get_type_hints

import pytest
from python_calamine import CalamineWorkbook
from typer.main import get_command
from typer.testing import CliRunner

from fairhull.batch import Batch
from fairhull.cli.event import Kind
from fairhull.cli.main import app
from fairhull.messages import EventKind, Reject, RollRecord
from fairhull.operations.loads import Summary
from fairhull.terminal import warn
from fairhull_sim import SCENARIOS
from tests.support.paths import EXAMPLES
from tests.support.product import fairhull

COMMANDS = get_command(app).commands
FRACTIONS = [
    (name, "--" + parameter.replace("_", "-"))
    for name, command in COMMANDS.items()
    for parameter, kind in get_type_hints(command.callback).items()
    if kind in (float, float | None)
]


def test_help_loads_nothing_heavy():
    script = "import sys, fairhull.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "polars", "pydantic", "scipy", "psycopg", "faust"}.intersection(loaded)


def test_the_list_of_commands_is_whole_at_80_columns():
    lines = fairhull("--help", env={"COLUMNS": "80"}).stdout.partition("Commands:\n")[2].splitlines()
    assert [line.split(maxsplit=1) for line in lines] == [
        [name, command.help.splitlines()[0]] for name, command in COMMANDS.items()
    ]
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example(name):
    assert f"Example:\n    fairhull {name}" in CliRunner().invoke(app, [name, "--help"]).stdout


def test_choices_that_help_spells_out_are_the_true_ones():
    assert get_args(Kind) == get_args(EventKind)
    listed = COMMANDS["simulate"].help.partition("Scenarios:")[2].partition(".")[0]
    assert [name.strip() for name in listed.split(",")] == list(SCENARIOS)


@pytest.mark.parametrize(("name", "flag"), FRACTIONS)
@pytest.mark.parametrize("value", ["nan", "inf"])
def test_numbers_must_be_finite(name, flag, value):
    result = CliRunner().invoke(app, [name, flag, value])
    assert f"{flag} must be a finite number" in str(result.exception) or f"Invalid value for '{flag}'" in result.stderr


def test_a_feed_says_what_to_do_about_a_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = fairhull(
            "feed", "-", "--fleet", EXAMPLES / "inputs/fleet.toml", "--port", port, check=False, cwd=tmp_path
        )
    assert result.stderr == f"fairhull: port {port} is in use; choose another with --port\n"


def test_a_message_cannot_steer_the_terminal(capsys):
    warn("Ægir\x1b[2J")
    assert capsys.readouterr().err == "warning: Ægir?[2J\n"


def test_a_roll_record_is_not_called_a_row():
    record = RollRecord(time="2025-03-01T00:00Z", ship="aurora", interval_s=1, roll_deg=[1, None, -1, 0])
    bad = Reject(source="roll.csv", position=3, cause="bad_value", reason="", raw="")
    summary = Summary()
    summary.add(Batch(rolls=[record] * 2), [])
    assert next(summary.lines()) == "2 roll records of 6 angles read, 2 used, 0 rejected"
    summary.add(Batch(rejects=[bad] * 3), [bad] * 3)
    assert next(summary.lines()) == "2 roll records of 6 angles and 3 other rows read, 2 used, 3 rejected"


def test_an_export_is_written_as_the_file_name_says(timescale, tmp_path):
    logs, options = EXAMPLES / "inputs/logs", ["--fleet", EXAMPLES / "inputs/fleet.toml", "--database", timescale]
    fairhull("replay", logs / "events.csv", *options)
    for name in ("events.csv", "events.XLSX"):
        assert fairhull("export", "events", "--output", tmp_path / name, *options).stdout == ""
    header, *rows = (tmp_path / "events.csv").read_text().splitlines()
    cells = CalamineWorkbook.from_path(tmp_path / "events.XLSX").get_sheet_by_name("events").to_python()
    assert cells[0] == header.split(",")
    assert len(cells) - 1 == len(rows) == len((logs / "events.csv").read_text().splitlines()) - 1
