"""A webhook for Apprise's json:// URLs, and alerts written by hand."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler

from fairhull.notices.delivery import Round, Sender
from fairhull.notices.recipients import load_recipients
from fairhull.settings import Settings


class JsonHook(BaseHTTPRequestHandler):
    """It answers with the server's `status`, and only once its `gate` is open."""

    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if (status := getattr(self.server, "status", 200)) == 200:
            self.server.received.append(notice | {"received_at_s": time.monotonic()})
        if gate := getattr(self.server, "gate", None):
            gate.wait(60)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


def shut_gate(server):
    server.gate = threading.Event()
    return server.gate


def hook_url(server, rest=""):
    return f"json://{server.address}/{rest}"


def mail_url(server, to="office@example.org"):
    return f"mailto://{server.address}?from=fairhull@example.org&to={to}"


def recipients(*urls):
    return load_recipients(Settings(notify=" ".join(urls)))


def deliver(database, *urls, quiet_s=0):
    """As a process that has just started. Returns the titles that were sent."""
    outcome = Round()
    for recipient in recipients(*urls):
        Sender(database, recipient, quiet_s).deliver(outcome)
    return [notice.title for notice in outcome.sent]


def set_alerts(database, *spans, until, kind="hull_degraded", subject="hull", ship="a"):
    """Deletes and remakes the ship's alerts of a kind, as a recalculation does. Each span is (raised, cleared)."""
    with database.transaction() as connection:
        connection.execute("DELETE FROM alerts WHERE ship = %s AND kind = %s", [ship, kind])
        for raised, cleared in spans:
            row = [ship, kind, subject, raised, cleared]
            connection.execute("INSERT INTO alerts VALUES (%s, %s, %s, %s, %s, 'So it was.', '{}')", row)
        connection.execute("DELETE FROM shapes WHERE ship = %s", [ship])
        connection.execute("INSERT INTO shapes VALUES (%s, 'onboard', 0, %s)", [ship, until])
