"""A worker's health, and the endpoints that report it."""

import json
import logging
import os
import socket
import threading
import time
from http import HTTPStatus
from http.server import ThreadingHTTPServer
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from fairhull.errors import cannot_listen

# Whether a worker is doing its job. A Faust worker can lose its group, or stop consuming, and stay alive.

_log = logging.getLogger(__name__)


class Health:
    """Unhealthy after half the stall timeout without membership or progress; the process ends after all of it."""

    def __init__(self, stall_timeout_s: float) -> None:
        self._stall_timeout_s = stall_timeout_s
        self._member_at = self._progress_at = time.monotonic()
        self.is_member = False

    def note_membership(self, is_member: bool) -> None:
        """What the broker says, not what Faust believes."""
        self.is_member = is_member
        if is_member:
            self._member_at = time.monotonic()

    def note_progress(self) -> None:
        """Something was stored, or nothing is waiting to be."""
        self._progress_at = time.monotonic()

    def report(self) -> dict[str, bool | float]:
        idle_s = time.monotonic() - self._progress_at
        healthy = self.is_member and idle_s < min(self._stall_timeout_s / 2, 60)
        return {"healthy": healthy, "in_group": self.is_member, "seconds_without_progress": round(idle_s, 1)}

    def watch(self) -> None:
        """Runs on a thread of its own, since a stuck event loop cannot be asked to stop."""
        while time.monotonic() - min(self._member_at, self._progress_at) < self._stall_timeout_s:
            time.sleep(0.5)
        _log.critical(
            "no progress for %g s; the worker exits so that it can be restarted",
            self._stall_timeout_s,
            extra=self.report(),
        )
        os._exit(1)


# /metrics and /healthz, served from threads so that they answer however busy or stuck the agent is.


def serve_endpoints(host: str, port: int, metrics: CollectorRegistry, health: Health) -> None:
    class Handler(MetricsHandler):
        registry = metrics

        def do_GET(self) -> None:  # noqa: N802
            path = self.path.partition("?")[0]
            if path == "/metrics":
                super().do_GET()
            elif path == "/healthz":
                report = health.report()
                self.send_response(HTTPStatus.OK if report["healthy"] else HTTPStatus.SERVICE_UNAVAILABLE)
                self.send_header("Content-Type", "application/json")
                self.end_headers()
                self.wfile.write(json.dumps(report).encode())
            else:
                self.send_error(HTTPStatus.NOT_FOUND, explain="A worker serves /metrics and /healthz")

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: Any, client_address: Any) -> None:
            logging.getLogger(__name__).warning("a request to the endpoints failed", exc_info=True)

    try:
        server = Server((host, port), Handler)
    except (OSError, UnicodeError) as error:
        raise cannot_listen(host, port, error) from None
    threading.Thread(target=server.serve_forever, name="endpoints", daemon=True).start()
