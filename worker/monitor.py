"""A worker's HTTP server, which answers ``/health`` and ``/metrics`` and changes nothing."""

import os
import re
import socket
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from ..core.errors import InputError
from ..db.database import Database, waiting_at_most
from ..db.errors import UnavailableError
from .metrics import exposition, gauge, service_metrics

_ADDRESS = re.compile(r"(?:(?:\[([\w:.%]+)\]|([\w.-]+)):)?([0-9]{1,5})")
_TEXT = "text/plain; charset=utf-8"
_METRICS = "text/plain; version=0.0.4; charset=utf-8"
_SCRAPE_SECONDS = 5  # Prometheus waits for ten


def parse_address(text: str) -> tuple[str, int]:
    """Read ``[HOST:]PORT``.

    >>> parse_address("9750"), parse_address("[::]:80")
    (('127.0.0.1', 9750), ('::', 80))
    """
    match = _ADDRESS.fullmatch(text)
    if not match or int(match[3]) > 65_535:
        raise InputError(f"--http {text!r} is not [HOST:]PORT, as in 9750 or 0.0.0.0:9750")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


class Monitor(ThreadingTCPServer):
    """It serves from the moment that it is made. ``trouble`` gives None while all is well."""

    allow_reuse_address = daemon_threads = True

    def __init__(
        self,
        address: tuple[str, int],
        trouble: Callable[[], str | None],
        database: Database,
        database_lock: AbstractContextManager[object],
    ) -> None:
        self.trouble, self._database, self._database_lock = trouble, database, database_lock
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        try:
            super().__init__(address, _Handler)
        except (OSError, UnicodeError, TypeError) as error:  # the last two are for a bad name
            reason = getattr(error, "strerror", None) or str(error)
            where = "{} port {}".format(*address)
            raise InputError(f"--http cannot listen on {where}: {reason.lower()}") from None
        os.register_at_fork(after_in_child=self.socket.close)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __str__(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def metrics(self) -> str:
        shared = []
        with suppress(UnavailableError), waiting_at_most(_SCRAPE_SECONDS), self._database_lock:
            shared = service_metrics(self._database)
        healthy = gauge("worker_healthy", "1 while this worker can work.", not self.trouble())
        reached = gauge("database_up", "1 if the database answered this scrape.", bool(shared))
        return exposition([*shared, healthy, reached])

    def handle_error(self, request: Any, client_address: Any) -> None:
        with suppress(OSError):  # a client that has left
            raise  # to the worker's log


class _Handler(BaseHTTPRequestHandler):
    server: Monitor
    timeout = 5

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            self._answer(HTTPStatus.OK, self.server.metrics(), _METRICS)
        elif path != "/health":
            self._answer(HTTPStatus.NOT_FOUND, "there are /health and /metrics\n")
        elif trouble := self.server.trouble():
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE, f"{trouble}\n")
        else:
            self._answer(HTTPStatus.OK, "ok\n")

    do_HEAD = do_GET  # noqa: N815

    def _answer(self, status: HTTPStatus, text: str, kind: str = _TEXT) -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def version_string(self) -> str:
        return "stackmst"

    def log_message(self, *_: Any) -> None:
        """A probe every few seconds is no event."""
