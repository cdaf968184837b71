"""A long backlog is shared between processes, and no fault of a helper changes the results."""

import random
import sys

import psutil
import pytest

from fairhull.pipeline import parallel
from fairhull.pipeline.pipeline import Pipeline
from tests.support.product import assert_same_results, results
from tests.support.ragged import KINDS, ragged_messages
from tests.support.voyages import batch_of, fleet_of

SHIPS = ["a", "b"]


def loaded(database):
    pipeline = Pipeline(database)
    pipeline.adopt(fleet_of(*SHIPS))
    pipeline.take(batch_of(list(ragged_messages(random.Random(1), 200, KINDS["everything"]))))
    assert sorted(pipeline.due(SHIPS)) == SHIPS
    return pipeline


def test_a_helper_gets_ships_only_if_that_saves_more_time_than_its_start_takes():
    assert parallel.divide(dict.fromkeys("abc", 300), 2) == [["a", "b", "c"], []]
    assert parallel.divide({"a": 5000}, 4) == [["a"], [], [], []]
    assert parallel.divide({"a": 1000, "b": 3000, "c": 1100}, 2) == [["b"], ["c", "a"]]


def test_a_helper_completes_its_own_share_and_no_other(database):
    pipeline = loaded(database)
    with parallel.helpers(database.conninfo, [["b"], []]):
        pass
    assert pipeline.due(SHIPS) == ["a"]


@pytest.mark.parametrize("python", [sys.executable, "/bin/false", "/no/such/python"], ids=["works", "fails", "missing"])
def test_the_results_are_those_of_one_process_whatever_the_helper_does(new_database, monkeypatch, python):
    alone, shared = new_database(), new_database()
    loaded(alone).work_off(SHIPS)
    monkeypatch.setattr(parallel, "divide", lambda *_: [["a"], ["b"]])
    monkeypatch.setattr(sys, "executable", python)
    loaded(shared).complete(SHIPS)
    assert_same_results(results(shared), results(alone))


def test_a_helper_ends_when_its_parent_gives_up(database):
    pipeline, before = loaded(database), psutil.Process().children()
    with database.transaction() as connection:
        connection.execute("SELECT FROM ships FOR UPDATE")  # so the helper cannot finish by itself
        with pytest.raises(KeyboardInterrupt), parallel.helpers(database.conninfo, [["b"]]):
            raise KeyboardInterrupt
        assert set(psutil.Process().children()) <= set(before)
    assert "b" in pipeline.due(SHIPS)
