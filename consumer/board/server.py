"""Serves the board. It only ever reads."""

import ipaddress
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from urllib.parse import parse_qsl, urlsplit

from markupsafe import escape

from consumer.board.pages import details_of, evening_of, live_page
from consumer.board.refresher import TROUBLE, Refresher
from consumer.desk.archive import Archive
from consumer.settings import Settings, SettingsError

_BETWEEN_LOOKS_SECONDS = 2


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, settings: Settings, day: date | None) -> None:
        self.refresher, self.archive, self.day = Refresher(settings), Archive(settings), day
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.is_private = _is_loopback(host)
        super().__init__((host, port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        nonce = secrets.token_urlsafe()
        status, page = self._page(nonce)
        body = page.encode(errors="backslashreplace")
        own = f"script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:"
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Content-Security-Policy", f"default-src 'none'; {own}")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(body)

    def _page(self, nonce: str) -> tuple[HTTPStatus, str]:
        server, sight = self.server, self.server.refresher.sight
        try:
            url, host = urlsplit(self.path), urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname
            asked = dict(parse_qsl(url.query))
            day = date.fromisoformat(asked["day"]) if "day" in asked else server.day
        except ValueError:
            return HTTPStatus.BAD_REQUEST, "Write the day as 2024-06-13."
        if server.is_private and not _is_loopback(host or ""):  # another site's name that resolves to us
            return HTTPStatus.FORBIDDEN, "This board answers only to localhost."
        if url.path == "/":
            return HTTPStatus.OK, live_page(evening_of(sight, day), nonce)
        history = sight.histories.get((asked.get("isin", ""), asked.get("id", "")))
        if url.path != "/action" or not (history and history.has_latest):
            return HTTPStatus.NOT_FOUND, "There is no such page."
        try:
            return HTTPStatus.OK, next(details_of([history], sight.clock, server.archive))
        except TROUBLE as error:
            return HTTPStatus.SERVICE_UNAVAILABLE, f"<p>This cannot be shown now: {escape(str(error))}</p>"

    def log_message(self, format: str, *args: object) -> None:
        """Every open page asks every few seconds."""


@contextmanager
def serving_board(settings: Settings, host: str, port: int, day: date | None = None) -> Iterator[str]:
    """Gives its address."""
    try:
        server, done = _Server(host, port, settings, day), Event()
    except OSError as error:
        raise SettingsError(f"the board cannot listen on {host}:{port}: {error.strerror}") from None

    def keep_looking() -> None:
        server.refresher.refresh()
        while not done.wait(_BETWEEN_LOOKS_SECONDS):
            server.refresher.refresh()

    looking = Thread(target=keep_looking, daemon=True)
    looking.start()
    Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_port}/"
    finally:
        done.set()
        server.shutdown()
        server.server_close()
        looking.join(settings.timeout_seconds)


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
