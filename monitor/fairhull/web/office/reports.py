"""Monthly reports: choosing one, its preview, issuing it, and those that were issued."""

from datetime import UTC, datetime

from aiohttp import hdrs, web

from fairhull.errors import EntryError
from fairhull.operations.reports import LONGEST_REMARK, issue_report
from fairhull.store import reports
from fairhull.store.accounts import Role
from fairhull.web.forms import Form, sentence
from fairhull.web.monthly.document import Preview, file_name, known_owner, owners, preview
from fairhull.web.monthly.ships import Month
from fairhull.web.routes import Visit, address, get, html, not_found, post, redirect


def show_list(visit: Visit) -> web.Response:
    with visit.database.snapshot() as snapshot:
        (seen,) = snapshot.query("SELECT min(first_seen_at) AS first, max(last_seen_at) AS last FROM fleet")
        issued = snapshot.query("SELECT * FROM report_log ORDER BY month DESC, owner NULLS FIRST, version DESC")
    months, today = [], datetime.now(UTC).date()
    if seen["first"] and seen["last"]:
        month = Month(min(seen["last"].date(), today).replace(day=1))
        while month.last >= seen["first"].date():
            months.append(month)
            month = month.plus(-1)
    usual = next((month for month in months if month.last < today), None)
    return visit.render(
        "office/reports.html",
        form=Form({"month": visit.query("month") or usual, "owner": visit.query("owner")}),
        months=[(month, month.name + " (not ended)" * (month.last >= today)) for month in months],
        owners=[("", "The whole fleet"), *((owner, owner) for owner in owners(visit.database))],
        issued=issued,
    )


def show_preview(visit: Visit) -> web.Response:
    return _with_form(visit, preview(visit.database, *_chosen(visit)))


def issue(visit: Visit) -> web.Response:
    month, owner = _chosen(visit)
    shown, form = preview(visit.database, month, owner), visit.form
    with form.refusing():
        issued, is_new = issue_report(visit.database, visit.author, shown.draft, form["remark"], form["digest"])
        told = "is issued" if is_new else "says the same already, so no new one was issued"
        return redirect(address("reports", month=month, owner=owner), f"Version {issued.version} {told}.")
    return _with_form(visit, shown)


def show_issued(visit: Visit) -> web.Response:
    (month, owner), number = _chosen(visit), visit.query("version")
    text = None
    if number.isascii() and number.isdigit() and len(number) < 9:
        text = visit.database.run(lambda connection: reports.document(connection, month.first, owner, int(number)))
    if text is None:
        not_found("No such report", "That version has not been issued.")
    response = html(text)
    if visit.query("download"):
        name = file_name(month, owner, int(number))
        response.headers[hdrs.CONTENT_DISPOSITION] = f"attachment; filename*=UTF-8''{name}"
    return response


def _chosen(visit: Visit) -> tuple[Month, str]:
    try:
        return Month.parse(visit.query("month")), known_owner(visit.database, visit.query("owner"))
    except EntryError as error:
        not_found(f"No such {error.key}", sentence(error.reason))


def _with_form(visit: Visit, shown: Preview) -> web.Response:
    values = {"preview": shown, "month": Month(shown.draft.month), "longest_remark": LONGEST_REMARK}
    return visit.render("office/monthly_report.html", form=visit.form, **values)


ROUTES = [
    get("reports", show_list, Role.VIEWER),
    get("monthly-report", show_preview, Role.VIEWER),
    post("monthly-report", issue, Role.EDITOR),
    get("issued-report", show_issued, Role.VIEWER),
]
