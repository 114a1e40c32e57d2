"""Restores partitions in a thread, so that those which the replica already holds need not wait."""

import time
from concurrent.futures import Future
from threading import Event, Thread

from consumer.join.state import ActionRecord
from consumer.kafka.cluster import Cluster
from consumer.kafka.errors import Stopping
from consumer.kafka.group.layout import Layout
from consumer.kafka.partition import Partition
from consumer.kafka.restore import rebuild
from consumer.settings import Settings


class Loader:
    def __init__(self, settings: Settings, numbers: list[int], layout: Layout) -> None:
        self.started = time.monotonic()
        self.outcome: Future[tuple[dict[int, Partition], list[ActionRecord]]] = Future()
        self._cancelled = Event()
        self._thread = Thread(target=self._run, args=(settings, numbers, layout), name="restore", daemon=True)
        self._thread.start()

    def cancel(self, wait: float = 0) -> None:
        self._cancelled.set()
        self._thread.join(wait)

    def _run(self, settings: Settings, numbers: list[int], layout: Layout) -> None:
        try:
            cluster = Cluster(settings)
            places = [place for place in layout.places() if place[1] % layout.count in numbers]
            partitions = rebuild(cluster, numbers, layout, cluster.committed(places, settled=True), self._tick)
            actions: list[ActionRecord] = []
            for partition in partitions.values():
                partition.note_open(found := list(partition.store.actions()), committed=True)
                actions += found
            self.outcome.set_result((partitions, actions))
        except BaseException as failure:
            self.outcome.set_exception(failure)

    def _tick(self) -> None:
        if self._cancelled.is_set():
            raise Stopping
