"""What a subscriber is given, and how a series' final terms follow from its events."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from consumer.messages.events import AdjustedSeries, Adjustment, OrderCancellation, ProductEvent, SeriesTerms


@dataclass(frozen=True)
class FinalSeries:
    product: str
    """As it was listed on the last cum day. The last of `events` has its `new_code`, if it gets one."""
    listed: SeriesTerms
    """Before the first of that day's actions."""
    terms: SeriesTerms
    """After every action that stands. Set the series to these."""
    position_factor: Decimal
    """Contracts held under `terms`, per contract under `listed`."""
    events: tuple[AdjustedSeries, ...]
    """Those that lead from the one to the other. There are none if all were reversed."""


@dataclass(frozen=True)
class Update:
    """An action, once all the events that its latest revision counts have arrived."""

    adjustment: Adjustment
    series: list[FinalSeries]
    product_events: list[ProductEvent]
    """The latest revision of each, the reversed ones too."""
    position: str


@dataclass(frozen=True)
class Cancellation:
    event: OrderCancellation
    position: str


def final_series(
    day: Sequence[Sequence[AdjustedSeries]], later: Iterable[Sequence[AdjustedSeries]]
) -> list[FinalSeries]:
    """Each sequence holds all the revisions of one action's events, oldest first. The actions are in their order."""
    current: dict[tuple[str, str], FinalSeries] = {}
    for events in day:
        current = _carried_on(current, events, begins=True)
    # A series whose events were all reversed has its listed terms again. An id that only an action gave it is gone.
    taken = {(one.product, one.listed.series_id) for one in current.values()}
    taken |= {
        (e.product, e.after.series_id) for events in day for e in events if e.after.series_id != e.before.series_id
    }
    for event in sorted((e for events in day for e in _latest(events) if e.reversed), key=lambda e: e.before.version):
        if (key := (event.product, event.before.series_id)) not in taken:
            current.setdefault(key, FinalSeries(event.product, event.before, event.before, Decimal(1), ()))
    for events in later:
        current = _carried_on(current, events, begins=False)
    return list(current.values())


def _latest(events: Iterable[AdjustedSeries]) -> Iterable[AdjustedSeries]:
    return {(event.product, event.before.series_id): event for event in events}.values()


def _carried_on(
    current: dict[tuple[str, str], FinalSeries], events: Iterable[AdjustedSeries], begins: bool
) -> dict[tuple[str, str], FinalSeries]:
    """`current` is by product and latest id. If `begins`, a series that is not among them is added."""
    untouched, moved = dict(current), {}
    for event in (event for event in _latest(events) if not event.reversed):
        start = FinalSeries(event.product, event.before, event.before, Decimal(1), ()) if begins else None
        if series := untouched.pop((event.product, event.before.series_id), start):
            positions = series.position_factor * event.position_factor
            carried = replace(series, terms=event.after, position_factor=positions, events=(*series.events, event))
            moved[event.product, event.after.series_id] = carried
    return untouched | moved
