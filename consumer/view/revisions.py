"""Which revision stands. An `event_id` is an identity, a slash and a revision, so the rule needs nothing but ids."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import TypeVar

from consumer.messages.events import AdjustedSeries, ProductEvent

T = TypeVar("T")
Reversible = TypeVar("Reversible", AdjustedSeries, ProductEvent)


def identity_and_revision(event_id: str) -> tuple[str, int]:
    identity, _, revision = event_id.rpartition("/")
    return identity, int(revision)


def latest(items: Iterable[T], id_of: Callable[[T], str] = attrgetter("event_id")) -> list[T]:
    """The highest revision of each identity, in the order in which the identities first came."""
    found: dict[str, tuple[int, T]] = {}
    for item in items:
        identity, revision = identity_and_revision(id_of(item))
        if identity not in found or revision >= found[identity][0]:
            found[identity] = revision, item
    return [item for _, item in found.values()]


def standing(events: Iterable[Reversible]) -> list[Reversible]:
    """The latest revision of each, unless that takes it back."""
    return [event for event in latest(events) if not event.reversed]
