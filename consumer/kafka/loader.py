"""Restores partitions in a thread, so that those which the replica already holds need not wait."""

import time
from concurrent.futures import Future
from threading import Event, Thread

from consumer.kafka.cluster import Cluster
from consumer.service.errors import Stopping
from consumer.service.layout import Layout
from consumer.service.restore import Loaded, load
from consumer.settings import Settings


class Loader:
    def __init__(self, settings: Settings, numbers: list[int], layout: Layout) -> None:
        self.started = time.monotonic()
        self.outcome: Future[Loaded] = Future()
        self._cancelled = Event()
        self._thread = Thread(target=self._run, args=(settings, numbers, layout), name="restore", daemon=True)
        self._thread.start()

    def cancel(self, wait: float = 0) -> None:
        self._cancelled.set()
        self._thread.join(wait)

    def _run(self, settings: Settings, numbers: list[int], layout: Layout) -> None:
        try:
            self.outcome.set_result(load(Cluster(settings), numbers, layout, self._tick))
        except BaseException as failure:
            self.outcome.set_exception(failure)

    def _tick(self) -> None:
        if self._cancelled.is_set():
            raise Stopping
