"""The worked cases of the regulations and of the trade, by their ids."""

import json

import pytest

from tests.support.paths import DATA

CASES = {
    case["id"]: case
    for name in ("regulation-values.json", "trade-values.json")
    for case in json.loads((DATA / name).read_text("utf-8"))["cases"]
}


def worked(name):
    """A case's inputs, its expected values, and a function that compares within its tolerance."""
    case = CASES[name]
    tolerance = {"abs": case["tolerance"].get("absolute"), "rel": case["tolerance"].get("relative")}
    return case["inputs"], case["expected"], lambda expected: pytest.approx(expected, **tolerance)
