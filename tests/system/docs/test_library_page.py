"""The library's page is true."""

import ast
import doctest
import re

import fairhull_core
from tests.support.paths import ROOT

PAGE = ROOT / "docs/reference/library.md"
PUBLIC = set(fairhull_core.__all__)


def test_the_examples_of_the_library_page_run_as_shown():
    result = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert result.attempted > 15
    assert not result.failed


def test_the_package_and_the_page_name_the_same_public_names():
    table = PAGE.read_text("utf-8").partition("## The public names")[2]
    listed = [
        name for cell in re.findall(r"^\| (`[^|]+)", table, re.MULTILINE) for name in re.findall(r"`(\w+)`", cell)
    ]
    assert sorted(listed) == sorted(PUBLIC)
    assert set(vars(fairhull_core)) >= PUBLIC


def test_the_page_imports_public_names_only():
    code = "".join(example.source for example in doctest.DocTestParser().get_examples(PAGE.read_text("utf-8")))
    imported = {
        f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    ours = {name for name in imported if name.startswith("fairhull")}
    assert "fairhull_core.ShipModel" in ours
    assert ours <= {f"fairhull_core.{name}" for name in PUBLIC}
