"""/metrics, /healthz and /readyz."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import ThreadingHTTPServer
from socket import AF_INET, AF_INET6

from prometheus_client import CollectorRegistry, MetricsHandler

from consumer.settings import SettingsError

STUCK_AFTER_SECONDS = 120


class Health:
    """Alive while the loop turns, whatever the broker does: a restart would not bring a broker back."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._last_beat = clock, clock()
        self.not_ready: str | None = "starting"

    def beat(self) -> None:
        self._last_beat = self._clock()

    @property
    def not_alive(self) -> str | None:
        return "the loop is stuck" if self._clock() - self._last_beat > STUCK_AFTER_SECONDS else None


@contextmanager
def serving(host: str, port: int, registry: CollectorRegistry, health: Health) -> Iterator[int]:
    """Serve in the background, and give the port."""

    class Handler(MetricsHandler):
        timeout = 10

        def do_GET(self) -> None:
            match self.path.partition("?")[0]:
                case "/metrics":
                    self.registry = registry
                    super().do_GET()
                case "/healthz":
                    self._probe(health.not_alive)
                case "/readyz":
                    self._probe(health.not_alive or health.not_ready)
                case _:
                    self.send_error(HTTPStatus.NOT_FOUND)

        def _probe(self, trouble: str | None) -> None:
            self.send_response(HTTPStatus.SERVICE_UNAVAILABLE if trouble else HTTPStatus.OK)
            self.send_header("Content-Type", "text/plain")
            self.end_headers()
            self.wfile.write(f"{trouble or 'ok'}\n".encode())

    class Server(ThreadingHTTPServer):
        address_family = AF_INET6 if ":" in host else AF_INET

        def handle_error(self, *_: object) -> None:
            """A scraper that hangs up is not worth a traceback."""

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise SettingsError(f"cannot serve on {host}:{port}: {error.strerror}; choose another --http-port") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="http", daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
