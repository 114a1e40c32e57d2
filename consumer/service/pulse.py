"""All of the service's waiting goes through here, so that it stays alive to probes and to SIGTERM."""

from collections.abc import Callable
from typing import TypeVar

from consumer.codec.framing import RegistryUnavailable
from consumer.monitoring.health import Health
from consumer.monitoring.logs import log
from consumer.monitoring.metrics import Metrics
from consumer.service.errors import Stopping, Unreachable
from consumer.service.ports import REAL_TIME, Time

T = TypeVar("T")

_BACK_OFF_SECONDS = 0.3


class Pulse:
    def __init__(self, health: Health, metrics: Metrics, clock: Time = REAL_TIME) -> None:
        self._health, self._metrics, self.clock = health, metrics, clock
        self.stop_requested = False

    def tick(self) -> None:
        self._health.beat()
        if self.stop_requested:
            raise Stopping

    def rest(self, seconds: float = _BACK_OFF_SECONDS) -> None:
        self.tick()
        self.clock.sleep(seconds)

    def wait(self, cause: str | Exception) -> None:
        self.note(cause)
        self.rest()

    def note(self, cause: str | Exception, **facts: str) -> None:
        service = "registry" if isinstance(cause, RegistryUnavailable) else "kafka"
        self._metrics.retries.labels(service).inc()
        log.warning("waiting", service=service, cause=str(cause), **facts)

    def persist(self, attempt: Callable[[], T]) -> T:
        """Try until the other side answers."""
        while True:
            try:
                return attempt()
            except (Unreachable, RegistryUnavailable) as outage:
                self.wait(outage)
