"""Gives files to the page as a person does, and makes small files for it."""

import io
import re
import subprocess
from contextlib import contextmanager
from datetime import date, timedelta

import xlsxwriter

from fairhull.operations.upload_work import _pipeline, work_on
from fairhull.store import schema, uploads
from tests.support.office import OpenOffice, open_office
from tests.support.page import get
from tests.support.product import FAIRHULL
from tests.support.services import wait_until

INPUTS = ("readings", "event_entries", "roll_records", "rejects")


@contextmanager
def serving(database, port):
    """A real `fairhull serve`, with the accounts of `open_office`. Yields its process and its office."""
    with open_office(database):
        pass
    command = [*FAIRHULL, "serve", "--database", database.conninfo, "--port", str(port)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(lambda: get(f"http://127.0.0.1:{port}/healthz")[0] == 200, 300, "the page")
            yield server, OpenOffice(f"http://127.0.0.1:{port}/", database, None)
        finally:
            server.terminate()


class Desk:
    """An editor at the page. If the server has no background, the work is done here, which spares a process."""

    def __init__(self, office, *, does_the_work=True, name="editor"):
        self.database, self.client, self._does_the_work = office.database, office.client(name), does_the_work

    def send(self, *files):
        """Paths, or pairs of a name and its content."""
        pairs = [each if isinstance(each, tuple) else (each.name, each.read_bytes()) for each in files]
        return self.client.post("loads", files=[("files", pair) for pair in pairs])

    def drop(self, *files):
        return self.wait(self.send(*files))

    def press(self, page, button, fields=None):
        """A field may be named by the start of its label, and an option by the start of its text."""
        return self.wait(page.submit(button, dict(filled(page, *each) for each in (fields or {}).items())))

    def wait(self, page, patience_s=300):
        if "data-at-work" not in page.html:
            return page
        while self._does_the_work and (upload := self.database.run(uploads.claim)):
            work_on(self.database.conninfo, upload)
        return wait_until(
            lambda: "data-at-work" not in (now := self.client.get(page.address)).html and now, patience_s, "the upload"
        )


def filled(page, label, text):
    html, start = page.html, re.escape(label)
    if radios := re.search(rf"<legend>{start}.*?</fieldset>", html, re.DOTALL):
        return _unescaped(re.search(rf'name="([^"]*)" value="([^"]*)"[^>]*><span>{re.escape(text)}', radios[0]))
    named = re.search(rf'<label for="([^"]*)">{start}|id="([^"]*)" aria-label="{start}', html)
    named = named or re.search(rf'name="([^"]*)"[^>]*><span>{start}', html)
    assert named, f"no field {label!r} in: {page.text}"
    name = named[1] or named[2]
    if select := re.search(rf'<select[^>]* name="{name}".*?</select>', html, re.DOTALL):
        return name, _unescaped(re.search(rf'<option value="([^"]*)"[^>]*>{re.escape(text)}', select[0]))[0]
    return name, text


def _unescaped(found):
    assert found, "no such option"
    return tuple(text.replace("&#34;", '"') for text in found.groups())


def tiles(page):
    """New, changed, already stored and refused."""
    found = re.findall(r"<dt>(?:New rows|Changed rows|Already stored|Refused rows)</dt><dd>([\d,]+)", page.html)
    assert found, page.text
    return tuple(int(each.replace(",", "")) for each in found)


def stored_inputs(database):
    query = "SELECT to_jsonb(t) - 'rejected_at' - 'loads' AS row FROM {} t ORDER BY 1"
    return {table: [each["row"] for each in database.query(query.format(table))] for table in INPUTS}


def empty(database):
    """All but the accounts."""
    _pipeline.cache_clear()  # the ships' revisions start again
    with database.transaction() as connection:
        for table in set(schema.tables(max(schema.migrations()))) - {"accounts", "tokens"}:
            connection.execute(f"DELETE FROM {table}")


NOON = ["Date", "Time", "Steaming hours", "Speed", "ME cons VLSFO (mt)", "Mean draft (m)", "Remarks"]


def noon_rows(first=date(2024, 3, 11), days=5):
    """At noon by ship's time, with dates that are written day first."""
    dates = [first + timedelta(days=number) for number in range(days)]
    return [[f"{day:%d/%m/%Y}", "12:00", 24, 12 + day.day % 3 / 2, 20 + day.day % 4, 10.5, "fine"] for day in dates]


def workbook(sheets):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"strings_to_formulas": False, "strings_to_urls": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    return saved.getvalue()


def csv(*rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows).encode()
