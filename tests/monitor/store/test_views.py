"""The views follow their files without a migration, and what users built on the promised ones stays."""

import uuid

import pytest

from fairhull.errors import FairhullError
from fairhull.store import schema, views
from fairhull.store.export import EXPORTS
from tests.support.paths import ROOT

LAYERED = """CREATE VIEW private_answer AS SELECT {} FROM (VALUES (1)) one;
             CREATE OR REPLACE VIEW promised_answer AS SELECT answer FROM private_answer;"""


@pytest.fixture
def connection(database):
    with database.transaction() as connection, connection.transaction(force_rollback=True):
        yield connection


def open_with(connection, monkeypatch, more):
    text = views.script() + more
    with monkeypatch.context() as patch:
        patch.setattr(views, "script", lambda: text)
        schema.migrate(connection)


def test_a_private_view_changes_freely_under_a_promised_one(connection, monkeypatch):
    open_with(connection, monkeypatch, LAYERED.format("1 AS first, 41 AS answer"))
    connection.execute("CREATE VIEW private_of_a_user AS SELECT answer FROM promised_answer")
    open_with(connection, monkeypatch, LAYERED.format("42 AS answer"))
    assert connection.execute("TABLE private_of_a_user").fetchall() == [(42,)]
    assert connection.execute("SELECT FROM pg_views WHERE viewname LIKE 'replaced%'").fetchall() == []


def test_a_private_view_is_granted_to_nobody(connection, monkeypatch):
    role = f"reader_{uuid.uuid4().hex}"
    connection.execute(f"CREATE ROLE {role}; ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {role}")
    open_with(connection, monkeypatch, LAYERED.format("42 AS answer"))
    may_read = "SELECT has_table_privilege(%(role)s, 'promised_answer', 'SELECT'), "
    may_read += "has_table_privilege(%(role)s, 'private_answer', 'SELECT')"
    assert connection.execute(may_read, {"role": role}).fetchall() == [(True, False)]


def test_a_role_without_the_tables_opens_only_this_releases_views(connection):
    role = f"reader_{uuid.uuid4().hex}"
    connection.execute(f"CREATE ROLE {role}; SET ROLE {role}")
    schema.migrate(connection)
    connection.execute("RESET ROLE; COMMENT ON TABLE schema_versions IS 'Views of Fairhull 99.0.1 abc'")
    connection.execute(f"SET ROLE {role}")
    with pytest.raises(FairhullError, match="upgrade Fairhull"):
        schema.migrate(connection)


def test_views_that_are_up_to_date_are_not_written(connection):
    connection.execute("SET TRANSACTION READ ONLY")
    schema.migrate(connection)
    assert connection.execute("SELECT txid_current_if_assigned()").fetchall() == [(None,)]


def test_the_views_of_a_later_release_are_not_replaced(connection):
    connection.execute("COMMENT ON TABLE schema_versions IS 'Views of Fairhull 99.0.1 abc'")
    with pytest.raises(FairhullError, match=r"views of Fairhull 99\.0\.1; upgrade"):
        schema.migrate(connection)


def test_a_new_view_is_private_or_an_export(database):
    surfaces = (ROOT / "tests/system/release/released").glob("*.surface")
    lines = [line.split() for path in surfaces for line in path.read_text().splitlines()]
    promised = {line[1] for line in lines if line[0] == "view"} | {export.view for export in EXPORTS.values()}
    made = {row["viewname"] for row in database.query("SELECT viewname FROM pg_views WHERE schemaname = 'public'")}
    assert {name for name in made - promised if not name.startswith(views.PRIVATE)} == set()
