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
from fairhull.store.export import EXPORTS
from fairhull_core import PowerFlag
from tests.support.paths import ROOT

README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
FOLDERS = ("benchmarks", "core", "dashboards", "devservices", "examples", "monitor", "simulators", "tests")
TEXT_SUFFIXES = {".py", ".html", ".js", ".sql", ".toml", ".yml", ".json", ""}
# Released, and so never edited: their comments name pages as they were then.
FROZEN = {"0008_reference.sql", "0010_voyages.sql"}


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
    text = "".join((ROOT / "docs/reference" / page).read_text("utf-8") for page in ("exports.md", "messages.md"))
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
    assert page == README or f"({page.relative_to(ROOT).as_posix()})" in README.read_text("utf-8")


def test_pages_that_code_and_configuration_name_exist():
    files = [*ROOT.glob("*"), *(file for folder in FOLDERS for file in (ROOT / folder).rglob("*"))]
    named = {
        (file.name, path, anchor)
        for file in files
        if file.is_file() and file.suffix in TEXT_SUFFIXES and file.name not in FROZEN
        for path, anchor in re.findall(r"\b(docs/[\w/-]+\.md)#?([\w-]*)", file.read_text("utf-8", "replace"))
    }
    assert {"rules.yml", "fleet.json", "docker-compose.yml", "starter.toml"} <= {name for name, _, _ in named}
    assert [
        (name, path, anchor)
        for name, path, anchor in sorted(named)
        if not (ROOT / path).is_file() or (anchor and anchor not in anchors(ROOT / path))
    ] == []


def test_every_export_is_listed():
    text = (ROOT / "docs/reference/exports.md").read_text("utf-8")
    assert [name for name in EXPORTS if f"`{name}`" not in text] == []
