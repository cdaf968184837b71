"""/metrics and /healthz, served from threads so that they answer however busy or stuck the agent is."""

import json
import logging
import socket
import threading
from http import HTTPStatus
from http.server import ThreadingHTTPServer
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from fairhull.errors import cannot_listen
from fairhull.worker.health import Health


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
