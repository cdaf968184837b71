"""The manual is true: its commands run, its tables are current and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs import reference
from fairhull.messages import Cause
from fairhull.pipeline.flags import Flag
from fairhull_core import PowerFlag
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = "".join(blocks(page, "sh"))
    result = subprocess.run(["bash", "-exc", script], cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert result.returncode == 0, result.stderr.decode()
    assert b"Traceback" not in result.stderr


def test_commands_that_cannot_run_here_name_real_flags_and_targets():
    from typer.main import get_command

    from fairhull.cli.main import app

    flags = {
        name: {flag for p in command.params for flag in p.opts} for name, command in get_command(app).commands.items()
    }
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    shown = "".join(block for page in PAGES for block in blocks(page, "console")).replace("\\\n", " ")
    shown += "\n".join(f"$ {command.help}" for command in get_command(app).commands.values())
    calls = re.findall(r"(?:\$|^ |\|) +(?:\S+=\S+ )*fairhull (\w+)([^\n|]*)", shown, re.MULTILINE)
    assert len(calls) > 30
    for name, arguments in calls:
        assert set(re.findall(r"(?<= )--[\w-]+", arguments)) <= flags[name] | {"--help"}, (name, arguments)
    assert set(re.findall(r"\$ make ([\w-]+)", shown)) <= set(targets)


def test_reference_tables_are_current():
    pages = reference.pages()
    assert len(pages) >= 3
    assert [page.name for page, text in pages.items() if page.read_text("utf-8") != text] == [], "run `make docs`"


def test_every_flag_and_cause_is_explained():
    text = (ROOT / "docs/results.md").read_text("utf-8") + (ROOT / "docs/messages.md").read_text("utf-8")
    assert [
        name for name in (item.name.lower() for item in (*Flag, *PowerFlag, *Cause)) if f"`{name}`" not in text
    ] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert page.name == "README.md" or f"({page.relative_to(ROOT)})" in PAGES[0].read_text("utf-8")
