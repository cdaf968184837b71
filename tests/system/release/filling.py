"""A small office with something in every table, for a release's backup and dump. All names and secrets are made up."""

import shutil
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

from fairhull.batch import NO_READINGS, STREAM, Batch
from fairhull.feeds.columns import load_columns
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import load_fleet
from fairhull.intake.decode import decode
from fairhull.messages import RollRecord
from fairhull.operations import events, people, uploads
from fairhull.operations.fleet import change_ship, import_fleet, stored_fleet
from fairhull.operations.loads import forget_period, load_files
from fairhull.operations.reports import issue_report
from fairhull.operations.upload_work import work_on
from fairhull.sinks import DirectSink
from fairhull.store.accounts import Role
from fairhull.store.uploads import claim
from fairhull.web.monthly.document import preview
from fairhull.web.monthly.ships import Month
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support.inbox import Mailbox, listening
from tests.support.notices import deliver, mail_url
from tests.support.voyages import START, batch_of, message

# Released records hold these, so they must not change.
LOGGED, REPORTING = "petrel", "skua"
AUTHOR, PASSWORD, TOKEN = "office", "a long way to port", f"fairhull_{'0' * 64}"
ATTACHMENT = b"%PDF-" + bytes(range(256))
MONTH = date(2024, 3, 1)
_TITLES = {
    "period_h": "Steaming hours",
    "lat": "Lat",
    "lon": "Lon",
    "sog_kn": "Observed speed",
    "stw_kn": "Log speed",
    "shaft_rpm": "RPM",
    "draught_fore_m": "Draft fwd",
    "draught_aft_m": "Draft aft",
    "fuel_t_per_day": "ME cons",
    "wind_speed_ms": "Wind speed",
    "wind_from_deg": "Wind from",
    "wave_height_m": "Wave height",
    "wave_from_deg": "Waves from",
}


def write_files(folder):
    """What the office keeps beside its database: a fleet file, a columns file and noon reports."""
    shutil.copytree(Path(__file__).parent / "office", folder, dirs_exist_ok=True)
    reports = pl.concat(map(frame, _voyage().reports())).select("time", *_TITLES).rename(_TITLES | {"time": "Noon"})
    reports = reports.with_columns(pl.lit(6.0).alias("AE cons"), Vessel=pl.lit("Dusky Skua"))
    reports.write_csv(folder / "reports.csv", datetime_format="%Y-%m-%d %H:%M")


def fleet_file(folder):
    """The database keeps the file's path, which must not be this machine's."""
    return replace(load_fleet(folder / "office.toml"), file=Path("/office/office.toml"))


def upload(database, *paths):
    """It then waits for a person."""
    id_ = uploads.receive(database, AUTHOR, [(path.name, path) for path in paths])
    _work_off_uploads(database)
    return id_


def store_upload(database, id_):
    _work_off_uploads(database)  # it is checked again if the fleet has changed
    uploads.store(database, AUTHOR, id_, uploads.read_upload(database, id_).stored.revision)
    _work_off_uploads(database)


def _work_off_uploads(database):
    while claimed := database.run(claim):
        work_on(database.conninfo, claimed)


def fill(database, folder):
    """It adds files to those of `write_files`."""
    import_fleet(database, AUTHOR, fleet_file(folder))
    change_ship(database, AUTHOR, LOGGED, {"costs.cleaning_cost": 41_000})
    sink = DirectSink(database, stored_fleet(database), is_stored=True)
    _add_people(database)
    _send_live_data(sink)
    _load_reports(database, sink, folder)
    _record_events(database, folder)
    forget_period(database, AUTHOR, LOGGED, START + timedelta(hours=1), START + timedelta(hours=2))
    sink.idle()
    question = database.query("SELECT ship, topic, about FROM questions ORDER BY ship, topic")[0]
    events.set_question_aside(database, AUTHOR, *question.values())
    issue_report(database, AUTHOR, preview(database, Month(MONTH)).draft, "For the board")
    with listening(Mailbox) as mailbox:
        deliver(database, mail_url(mailbox))
    sink.send(batch_of([message("onboard", 33 * 86_400 + 1, LOGGED, stw_kn=12)], [LOGGED]))  # left pending


def _voyage():
    """It calls at ports of the EU, and lasts over a month, which a coating needs. The sisters both sail it."""
    return Voyage("clean", seed=4, start=START, days=34)


def _add_people(database):
    people.add_first_admin(database, AUTHOR, PASSWORD)
    people.sign_in(database, AUTHOR, PASSWORD, "A browser")
    with patch("secrets.token_hex", return_value=TOKEN.removeprefix("fairhull_")):
        people.make_token(database, AUTHOR, AUTHOR, "Spreadsheet", only_reads=True)
    people.add_account(database, AUTHOR, "Kontor Øst", Role.VIEWER, PASSWORD)


def _send_live_data(sink):
    rows = pl.concat(map(frame, _voyage().log(3 * 3600))).with_columns(stream=pl.lit("onboard", STREAM))
    rows = rows.with_columns(ship=pl.lit(LOGGED, NO_READINGS.schema["ship"]))
    rows = rows.with_columns(pl.when(pl.col("time") < START + timedelta(days=30)).then("shaft_rpm"))  # an open alert
    angles = (5 * np.cos(np.arange(1200) * 0.5 * 2 * np.pi / 18) * np.exp(-np.arange(1200) / 400)).round(2).tolist()
    rivals = [RollRecord(time=START, ship=LOGGED, interval_s=0.5, roll_deg=own) for own in (angles, angles[:200])]
    rejects = decode([message("onboard", 0, "stranger", stw_kn=12)], []).rejects
    sink.send(Batch(pl.concat([NO_READINGS, rows], how="diagonal"), rolls=rivals, rejects=rejects))


def _load_reports(database, sink, folder):
    """An upload that is done, a correction that can be undone, and an upload that waits for a person."""
    store_upload(database, upload(database, folder / "reports.csv", folder / "columns.toml"))

    reports = pl.read_csv(folder / "reports.csv")
    reports[2].with_columns(pl.col("ME cons") + 1).write_csv(corrected := folder / "corrected.csv")
    options = ReadOptions(sink.fleet, columns=load_columns(folder / "columns.toml"))
    load_files(sink, AUTHOR, [corrected], options, replace_stored=True)

    reports[-1].with_columns(Noon=pl.lit("2024-04-04 12:00")).write_csv(later := folder / "later.csv")
    upload(database, later)


def _record_events(database, folder):
    def record(ship, kind, day, **details):
        events.record_event(database, AUTHOR, {"ship": ship, "kind": kind, "time": START + timedelta(day)} | details)

    record(LOGGED, "dry_dock", -1, coating="Silicone")
    record(REPORTING, "dry_dock", -1, coating="Copper")
    record(LOGGED, "propeller_polish", 19, cost=5000)
    record(LOGGED, "excluded_period", 4, until=START + timedelta(4.5), note="Towing")
    record(LOGGED, "port_call", 19.2, port="NLRTM", cargo=True)
    (report := folder / "divers.pdf").write_bytes(ATTACHMENT)
    findings = [{"zone": "flat_bottom", "imo_rating": 1}, {"fouling_rating": 10, "cover_pct": 20}]
    inspection = events.Inspection(LOGGED, START + timedelta(23.5), findings, [(report.name, report)])
    events.record_inspection(database, AUTHOR, inspection)
