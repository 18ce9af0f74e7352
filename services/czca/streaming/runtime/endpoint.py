"""Serves /metrics, /health and /ready over HTTP."""

import contextlib
import socket
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import generate_latest

from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.errors import WorkerFailed
from czca.streaming.runtime.health import Health
from czca.streaming.runtime.metrics import Metrics


@contextlib.contextmanager
def endpoint(settings: KafkaSettings, metrics: Metrics, health: Health) -> Iterator[None]:
    """Does nothing unless a port is set. Raises WorkerFailed."""
    host, port = settings.metrics_host, settings.metrics_port
    if port is None:
        yield
        return
    checks = {"/health": health.why_unhealthy, "/ready": health.why_not_ready}

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._answer(HTTPStatus.OK, generate_latest(metrics.registry).decode())
            elif path not in checks:
                self._answer(HTTPStatus.NOT_FOUND, "Ask for /metrics, /health or /ready.\n")
            elif reasons := checks[path]():
                self._answer(HTTPStatus.SERVICE_UNAVAILABLE, "".join(f"{each}\n" for each in reasons))
            else:
                self._answer(HTTPStatus.OK, "ok\n")

        def _answer(self, status: HTTPStatus, text: str) -> None:
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(text.encode())))
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, format: str, *args: object) -> None:
            """It would write a caller's words to stderr."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: object, client_address: object) -> None:
            """A caller that hangs up is no news."""

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise WorkerFailed(
            f"Cannot serve metrics: {error.strerror}. Check CZCA_METRICS_HOST and CZCA_METRICS_PORT."
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="endpoint", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
