"""Issuing a monthly report. What is issued is never changed, so a correction is a new version."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import NamedTuple

from fairhull.errors import EntryError, FairhullError
from fairhull.store import changes, reports
from fairhull.store.changes import Change
from fairhull.store.database import Connection, Database
from fairhull.store.reports import Figures, Issue

LONGEST_REMARK = 1000


class Draft(NamedTuple):
    """A report as it would be issued now."""

    month: date
    owner: str
    figures: Figures
    digest: str
    replaces: Issue | None
    obstacle: str | None
    """Why it cannot be issued yet."""
    write: Callable[[Issue | None], str]
    """The document, as this issue or as a draft."""

    @property
    def is_issued(self) -> bool:
        return self.replaces is not None and self.replaces.digest == self.digest


def issue_report(
    database: Database, author: str, draft: Draft, remark: str = "", expected_digest: str | None = None
) -> tuple[Issue, bool]:
    """The issue, and whether it is new. The same report with no other remark is not issued twice.

    `expected_digest` is that of the draft which the author has read.
    """
    remark, last = " ".join(remark.split()), draft.replaces
    if len(remark) > LONGEST_REMARK:
        raise EntryError("remark", f"it has {len(remark):,} characters, and {LONGEST_REMARK:,} are allowed", "remark")
    if last and draft.is_issued and remark in ("", last.remark):
        return last, False
    if draft.obstacle:
        raise FairhullError(f"the report cannot be issued yet: {draft.obstacle}")
    if expected_digest not in (None, draft.digest):
        raise FairhullError("the figures have changed since you opened this report. Read it again, and then issue it")
    version = last.version + 1 if last else 1
    now = datetime.now(UTC)
    issue = Issue(draft.month, draft.owner, version, now, author, remark or None, draft.figures, draft.digest)
    text = draft.write(issue)

    def keep(connection: Connection) -> None:
        if not reports.add(connection, issue, text):
            raise FairhullError("someone else has just issued this report. Read it again before you issue another")
        told = {"month": f"{issue.month:%Y-%m}", "version": version} | ({"owner": issue.owner} if issue.owner else {})
        changes.add(connection, [Change("issued", "report", None, f"{issue.month:%Y-%m}", None, told)], author)

    database.run(keep)
    return issue, True
