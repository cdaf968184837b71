"""What is declared in two places, because SQL or the command line cannot import it, agrees."""

import re
from typing import get_args

import polars as pl
import pytest

from fairhull import messages
from fairhull.alert_kinds import ALERT_KINDS
from fairhull.cli import event, export
from fairhull.event_kinds import EVENT_KINDS
from fairhull.pipeline.join import JOINED_FIELDS
from fairhull.settings import load_settings
from fairhull.store import daily, frames, schema
from fairhull.store.database import reach_database
from fairhull.store.export import EXPORTS
from fairhull.tabular.units import units_of
from fairhull_core.fouling import timeline
from fairhull_core.fouling.alerts import AlertKind
from fairhull_core.fouling.effects import Maintenance
from tests.support.paths import ROOT


def test_migrations_are_numbered_without_gaps_or_twins():
    """Of two with one number, only one would run."""
    numbers = sorted(int(path.name[:4]) for path in (ROOT / "monitor/fairhull/store/migrations").glob("*.sql"))
    assert numbers == list(range(1, len(numbers) + 1))


def test_a_backup_lists_the_tables_of_every_schema_version(timescale):
    with reach_database(load_settings(database=timescale)) as database:
        for version in schema.migrations():
            with database.transaction() as connection:
                schema.migrate(connection, up_to=version)
            made = {row["tablename"] for row in database.query("SELECT * FROM pg_tables WHERE schemaname = 'public'")}
            assert made - {"schema_versions", "sessions"} == set(schema.tables(version))


@pytest.mark.parametrize("view", ["ship_samples", "ship_blocks"])
def test_every_field_of_a_reading_can_be_seen(database, view):
    shown = database.query("SELECT column_name FROM information_schema.columns WHERE table_name = %s", [view])
    assert set(JOINED_FIELDS) - {row["column_name"] for row in shown} <= {"shaft_power_kw"}  # as measured_power_kw


def test_a_replaced_reading_keeps_every_field(database):
    query = "SELECT column_name FROM information_schema.columns WHERE table_name = %s"
    stored, replaced = (
        {row["column_name"] for row in database.query(query, [name])} for name in ("readings", "replaced_readings")
    )
    assert stored ^ replaced == {"fields", "revised_at", "digest"}


def test_every_field_has_units_and_a_name_without_one_is_refused():
    assert all(units_of(field) for field in messages.READING_FIELDS)
    with pytest.raises(LookupError, match="cargo_teu ends in no known unit"):
        units_of("cargo_teu")


@pytest.mark.parametrize("kind", [pl.Float32, pl.Date, pl.Boolean])
def test_binary_copy_refuses_a_type_that_it_cannot_write(kind):
    with pytest.raises(TypeError, match="no binary form"):
        frames.pack_rows(pl.DataFrame({"value": [1]}).cast(kind))


def test_the_estimator_replaces_only_its_own_alerts(database):
    with database.transaction() as connection:
        for kind in ("hull_degraded", "low_gm", "of_another_maker"):
            connection.execute("INSERT INTO alerts VALUES ('a', %s, 'hull', now(), NULL, '', '{}')", [kind])
        nothing = pl.DataFrame()
        daily.replace_after(connection, pl.DataFrame({"ship": ["a"], "day": [None]}), nothing, nothing, nothing)
    assert {row["kind"] for row in database.query("SELECT kind FROM alerts")} == {"low_gm", "of_another_maker"}


def test_every_alert_has_its_words_and_a_prometheus_rule():
    rules = (ROOT / "dashboards/prometheus/rules.yml").read_text()
    ruled = {kind for kinds in re.findall(r'kind=~?"(.*?)"', rules) for kind in kinds.split("|")}
    assert set(AlertKind) <= set(ALERT_KINDS) == ruled


def test_the_command_line_offers_every_choice():
    assert get_args(event.Kind) == get_args(messages.EventKind)
    assert set(get_args(event.Kind)) == set(EVENT_KINDS) == set(timeline.EVENT_KINDS)
    assert set(Maintenance) <= set(get_args(event.Kind))
    assert get_args(event.Zone) == get_args(messages.Zone)
    assert get_args(event.Sensor) == get_args(messages.CalibratedSensor)
    assert get_args(export.Table) == tuple(EXPORTS)
