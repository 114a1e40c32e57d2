"""What the service has published, read back from the topics."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

from consumer.kafka import clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.reader import read_topics
from consumer.messages.errors import Refusal, quoted
from consumer.messages.events import AdjustedSeries, Adjustment, AnyEvent
from consumer.service.errors import CannotContinue
from consumer.service.records import Incoming, partition_of
from consumer.settings import Settings
from consumer.view import revisions

E = TypeVar("E", bound=AnyEvent)


class History:
    def __init__(self, settings: Settings, cluster: Cluster | None = None) -> None:
        self.cluster, self.codec = cluster or Cluster(settings), clients.codec(settings)

    def decode(self, model: type[E], record: Incoming) -> E:
        try:
            return self.codec.decode(model, record.value, record.headers)
        except Refusal as refusal:
            raise CannotContinue(f"{record.position} cannot be read: {refusal}") from None

    def events(
        self, model: type[E], wanted: Callable[[Incoming], bool] = lambda _: True, partition: int | None = None
    ) -> Iterator[E]:
        for record in filter(wanted, read_topics(self.cluster, [model.TOPIC], partition=partition)):
            yield self.decode(model, record)

    def latest_adjustments(self) -> list[Adjustment]:
        return revisions.latest(self.events(Adjustment))

    def revisions(self, action_id: str, isin: str | None) -> list[Adjustment]:
        """All of one action's adjustment events, oldest first."""
        events = self.events(Adjustment, _mentions(action_id))
        found = [event for event in events if event.action_id == action_id and isin in (None, event.isin)]
        if not found:
            raise CannotContinue(
                f"no action {quoted(action_id)} is known; see `exdate status --all`, or the dead letters"
            )
        if len(isins := sorted({event.isin for event in found})) > 1:
            raise CannotContinue(f"{', '.join(isins)} each have an action {quoted(action_id)}; choose one with --isin")
        return sorted(found, key=lambda event: event.revision)

    def series(self, adjustment: Adjustment) -> list[AdjustedSeries]:
        """The action's series events that stand. It fails rather than give only some."""
        action, expected = (adjustment.isin, adjustment.action_id), adjustment.series_events
        count = self.cluster.require([AdjustedSeries.TOPIC])[AdjustedSeries.TOPIC].partitions
        for partition in (partition_of(adjustment.isin, count), None):  # elsewhere only after a repartition
            events = self.events(AdjustedSeries, _mentions(adjustment.action_id), partition) if expected else ()
            found = [event for event in events if (event.isin, event.action_id) == action]
            if len(found) >= expected:
                return standing(found)
        raise CannotContinue(f"only {len(found)} of the action's {expected} series events are still in the topic")


def standing(events: Collection[AdjustedSeries]) -> list[AdjustedSeries]:
    """The latest revision of each of one action's series, unless that reverses it."""
    return revisions.standing(events)


def _mentions(action_id: str) -> Callable[[Incoming], bool]:
    """Spares the decoding of most records."""
    spelt = action_id.encode(errors="replace")
    return lambda record: spelt in (record.value or b"")
