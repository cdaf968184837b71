"""What all forms share, tried on a small form of the test's own."""

from types import SimpleNamespace

import pytest
from jinja2 import ChoiceLoader, DictLoader

from fairhull.errors import EntryError
from fairhull.settings import load_settings
from fairhull.store import changes
from fairhull.store.accounts import Role
from fairhull.store.database import open_database
from fairhull.web import pages, server
from fairhull.web.forms import Form
from fairhull.web.routes import get, post
from tests.support.office import open_office
from tests.support.page import QUOTE, SCRIPT
from tests.support.services import fresh_database

TEMPLATE = """{% extends "office/page.html" %}{% import "office/forms.html" as f %}
{% block main %}{% call f.form(form, files=true) %}
{{ f.field(form, "note", "Note", "textarea") }}{{ f.field(form, "cost", "Cost", "number", unit="USD", required=true) }}
{{ f.field(form, "paint", "Paint", options=[("a", "Soft"), ("b", "Hard")]) }}
{{ f.field(form, "ice", "Ice", "checkbox") }}
{{ f.field(form, "photo", "Photo", "file") }}{{ f.buttons() }}{% endcall %}{% endblock %}"""
thing = SimpleNamespace()


def stored():
    return Form(thing.values, thing.revision.number)


def save(visit):
    form = visit.form
    with form.refusing(stored):
        values = {"note": form["note"], "cost": form.number("cost"), "paint": form["paint"], "ice": bool(form["ice"])}
        if form["note"] == "elsewhere":
            raise EntryError("beam_m", "the beam does not fit")
        thing.files = [(each.name, each.path.read_bytes(), each.path) for each in form.uploads("photo")]
        changes.expect(thing.revision, form.revision, "it")
        thing.values, thing.revision = values, changes.Revision(thing.revision.number + 1, visit.author)
        return visit.done("thing", f"Saved {form['note']}.")
    return visit.render("thing.html", form=form)


@pytest.fixture(scope="module")
def served(timescale_server):
    routes = [
        get("thing", lambda visit: visit.render("thing.html", form=stored()), Role.EDITOR),
        post("thing", save, Role.EDITOR, upload_mb=1),
    ]
    with (
        pytest.MonkeyPatch.context() as patch,
        fresh_database(timescale_server) as url,
        open_database(load_settings(database=url)) as database,
    ):
        patch.setattr(server, "ROUTES", [*server.ROUTES, *routes])
        loaders = [DictLoader({"thing.html": TEMPLATE}), pages._TEMPLATES.loader]
        patch.setattr(pages._TEMPLATES, "loader", ChoiceLoader(loaders))
        with open_office(database) as office:
            yield office


@pytest.fixture
def editor(served):
    thing.values, thing.revision = {"note": QUOTE, "cost": 100.0, "paint": "b", "ice": True}, changes.Revision()
    return served.client()


def test_a_saved_form_is_confirmed_once(editor):
    page = editor.get("thing").submit("Save", {"note": SCRIPT, "cost": "12 500,5"})
    assert thing.values == {"note": SCRIPT, "cost": 12500.5, "paint": "b", "ice": True}
    assert (page.status, page.confirmation, page.values["note"]) == (200, f"Saved {SCRIPT}.", SCRIPT)
    assert editor.get("thing").confirmation == ""


@pytest.mark.parametrize("cost", ["1,500", "1.500", "12 USD", "nan", "1e999", "1_0", "1 2"])
def test_a_refused_form_comes_back_filled_in(editor, cost):
    page = editor.get("thing").submit("Save", {"note": "two\r\nlines", "cost": cost, "ice": None})
    assert (page.status, list(page.errors), thing.revision.number) == (422, ["cost"], 0)
    assert (page.values["note"], page.values["cost"], "ice" in page.values) == ("two\nlines", cost, False)
    assert "Check the marked field" in page.text


def test_a_mistake_with_no_field_is_shown_too(editor):
    assert "The beam does not fit." in editor.get("thing").submit("Save", {"note": "elsewhere"}).text


def test_two_editors_are_told_and_neither_loses_work(editor, served):
    mine = editor.get("thing")
    served.client("office").get("thing").submit("Save", {"cost": "200", "paint": "a", "ice": None})
    told = mine.submit("Save", {"cost": "300", "note": "mine"})
    assert (told.status, thing.values["cost"]) == (409, 200)
    assert "office changed this" in told.text
    assert "office saved: 200" in told.text
    told.submit("Save")
    assert thing.values == {"note": "mine", "cost": 300, "paint": "a", "ice": False}


def test_an_upload_is_counted_and_its_name_is_no_path(editor):
    page = editor.get("thing")
    refused = page.submit("Save", {"note": "kept"}, {"photo": ("a.jpg", bytes(1_000_001))})
    assert (refused.errors, refused.values["note"]) == ({"photo": "The limit is 1 MB."}, "kept")
    page.submit("Save", files={"photo": ("../../skrog ø.jpg", bytes(1_000_000))})
    ((name, content, path),) = thing.files
    assert (name, content, path.exists()) == ("skrog ø.jpg", bytes(1_000_000), False)


def test_a_damaged_or_endless_form_is_refused(editor):
    kinds = ["multipart/form-data; boundary=x", "multipart/form-data", "application/x-www-form-urlencoded; charset=x"]
    assert [editor.post("thing", b"--x\r\nbroken", headers={"Content-Type": kind}).status for kind in kinds] == [
        400
    ] * 3
    assert editor.post("thing", {"_revision": "0", "_opened": "[1]"}).status == 400
    for files in (None, {"photo": ("a", b"")}):
        assert editor.post("thing", {"note": "x" * 2_000_001}, files).status == 413
