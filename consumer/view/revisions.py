"""Which revision stands. An `event_id` is an identity, a slash and a revision, so the rule needs nothing but ids."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import TypeVar

from consumer.messages.events import AdjustedSeries, Adjustment, ProductEvent, unescaped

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


def subject_of(event_id: str) -> tuple[str, str]:
    """The ISIN and the action id."""
    isin, _, action_id, _ = event_id.split("/", 3)
    return unescaped(isin), unescaped(action_id)


def counted(adjustment: Adjustment, series: Iterable[T], id_of: Callable[[T], str]) -> dict[str, list[T]] | None:
    """By product, the series events that this revision of the action counts. None if some of them are missing.

    `series` holds the action's, in the order in which they were published. Later revisions' events may follow.
    """
    found: dict[str, list[T]] = {product.product: [] for product in adjustment.products}
    expected = {product.product: product.series_events for product in adjustment.products}
    seen: set[str] = set()
    for item in series:
        product = unescaped((name := id_of(item)).split("/", 4)[3])
        if len(found.get(product, ())) < expected.get(product, 0):
            identity, revision = identity_and_revision(name)
            if revision > 1 and identity not in seen:  # a later event must not make up the number for a lost one
                return None
            seen.add(identity)
            found[product].append(item)
    return found if all(len(found[product]) == count for product, count in expected.items()) else None
