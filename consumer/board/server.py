"""Serves the board. It only ever reads."""

import ipaddress
import re
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from markupsafe import escape

from consumer.board.chains import Chains, page_of
from consumer.board.notices import NoticesAwaitingCloses
from consumer.board.pages import details_of, evening_of, live_page, series_part
from consumer.board.refresher import TROUBLE, Refresher
from consumer.board.remedies import Remedies
from consumer.desk.archive import Archive
from consumer.desk.series_events import SeriesGone
from consumer.settings import Settings, SettingsError
from consumer.view.history import ActionHistory

_BETWEEN_LOOKS_SECONDS = 2


class _Answer(NamedTuple):
    status: HTTPStatus
    text: str
    csv_name: str | None = None


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, settings: Settings, day: date | None) -> None:
        self.refresher, self.archive, self.day = Refresher(settings), Archive(settings), day
        self.settings, self.chains, self.notices = settings, Chains(self.archive), NoticesAwaitingCloses()
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.is_private = _is_loopback(host)
        super().__init__((host, port), _Handler)

    def look(self) -> None:
        self.refresher.refresh()
        if not (sight := self.refresher.sight).error:
            with suppress(Exception):  # whatever it was, the looking must go on; a command then says MARKET
                self.notices.refresh(sight.histories, self.archive.cluster)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        nonce = secrets.token_urlsafe()
        status, page, csv_name = self._page(nonce)
        body = page.encode(errors="backslashreplace")
        own = f"script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:"
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", f"text/{'csv' if csv_name else 'html'}; charset=utf-8")
            if csv_name:
                self.send_header("Content-Disposition", f'attachment; filename="{csv_name}"')
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Content-Security-Policy", f"default-src 'none'; {own}")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(body)

    def _page(self, nonce: str) -> _Answer:
        server, sight = self.server, self.server.refresher.sight
        try:
            url, host = urlsplit(self.path), urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname
            asked = dict(parse_qsl(url.query, keep_blank_values=True))
            named = asked.get("day", str(server.day or ""))  # an empty one is tonight, even with --day
            day, number = date.fromisoformat(named) if named else None, int(asked.get("page", 1))
        except ValueError:
            return _Answer(HTTPStatus.BAD_REQUEST, "Write the day as 2024-06-13, and the page as a number.")
        if server.is_private and not _is_loopback(host or ""):  # another site's name that resolves to us
            return _Answer(HTTPStatus.FORBIDDEN, "This board answers only to localhost.")
        if url.path == "/":
            remedies = Remedies(server.settings, server.notices.by_subject)
            return _Answer(HTTPStatus.OK, live_page(evening_of(sight, day), nonce, remedies))
        history = sight.histories.get((asked.get("isin", ""), asked.get("id", "")))
        if url.path not in ("/action", "/series", "/series.csv") or not (history and history.has_latest):
            return _Answer(HTTPStatus.NOT_FOUND, "There is no such page.")
        try:
            return self._part(url.path, history, asked.get("find", ""), number)
        except SeriesGone as gone:
            return _Answer(HTTPStatus.OK if url.path == "/series" else HTTPStatus.GONE, series_part(None, str(gone)))
        except TROUBLE as error:
            server.archive.cluster.renew()
            return _Answer(HTTPStatus.SERVICE_UNAVAILABLE, f"<p>This cannot be shown now: {escape(str(error))}</p>")

    def _part(self, path: str, history: ActionHistory, find: str, number: int) -> _Answer:
        server, action = self.server, history.latest
        if path == "/series":
            return _Answer(HTTPStatus.OK, series_part(page_of(server.chains.table(history), find, number)))
        if path == "/series.csv":
            name = re.sub(r"[^A-Za-z0-9-]", "_", f"{action.isin}-{action.action_id}")
            caveat = f"-incomplete-{action.status}" * action.unfinished
            return _Answer(HTTPStatus.OK, server.chains.csv(history), f"{name}{caveat}.csv")
        return _Answer(HTTPStatus.OK, next(details_of([history], server.refresher.sight.clock, server.archive)))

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
        server.look()
        while not done.wait(_BETWEEN_LOOKS_SECONDS):
            server.look()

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
