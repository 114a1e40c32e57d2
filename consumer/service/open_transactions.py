"""Transactions that stay open on an input. A `read_committed` consumer gets nothing that comes after their start."""

from collections.abc import Collection

from consumer.service.ports import Log, Time
from consumer.service.records import Place


class OpenTransactions:
    """Kafka's clients do not say how old a transaction is, so its age counts from when it was first seen."""

    def __init__(self, log: Log, clock: Time) -> None:
        self._log, self._clock = log, clock
        self.behind: dict[Place, range] = {}
        """The offsets that could not be read at the latest look."""
        self._seen_at: dict[tuple[Place, int], float] = {}
        self._looked_at = 0.0

    def look(self, places: Collection[Place]) -> dict[Place, int]:
        """Give the stable ends. They are asked for last, so that a record which comes meanwhile is not counted."""
        true, stable, now = self._log.true_ends(places), self._log.stable_ends(places), self._clock.monotonic()
        self.behind = {at: range(stable[at], true[at]) for at in places if stable[at] < true[at]}
        starts = [(at, span.start) for at, span in self.behind.items()]
        self._seen_at = {start: self._seen_at.get(start, now) for start in starts}
        self._looked_at = now
        return stable

    def lasting(self, seconds: float) -> dict[Place, str]:
        """Where each begins that has been seen open for so long, such as closing-prices/3/17."""
        return {
            (name, at): f"{self._log.settings.topic(name)}/{at}/{offset}"
            for ((name, at), offset), seen_at in self._seen_at.items()
            if self._looked_at - seen_at >= seconds
        }
