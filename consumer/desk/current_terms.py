"""A series' terms as they stand today, after whatever actions followed the one that the user names."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from math import prod
from typing import NamedTuple

from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.series_events import SeriesGone, series_logs
from consumer.desk.words import dispute
from consumer.join.keys import ChainKey
from consumer.messages.events import AdjustedSeries, Adjustment, Finding, SeriesTerms
from consumer.messages.values import Right, plain
from consumer.rules.exercise import DELIVERY_MAY_DIFFER_FROM_VERSION
from consumer.view.history import ActionHistory, histories_of, is_dispute
from consumer.view.lines import Line, lines_of


class Contract(NamedTuple):
    product: str
    right: Right | None
    currency: str
    terms: SeriesTerms
    notes: list[str]
    is_closed_out: bool = False

    @property
    def delivery_may_differ(self) -> bool:
        return self.terms.version >= DELIVERY_MAY_DIFFER_FROM_VERSION


class Share(NamedTuple):
    """The actions of an ISIN, and of those that its contracts came from or went to."""

    actions: list[ActionHistory]
    lines: list[Line]
    disputes: list[tuple[date, Finding]]
    """The open findings which say that a venue lists other terms, each with the day from which it does."""


def share_of(archive: Archive, isin: str, since: date = date.min, series_id: str | None = None) -> Share:
    """From an ex date on. With `series_id`, only the lines that have had it."""
    ranges = archive.ranges([Adjustment.TOPIC])[0]
    isins = {isin}
    moves = {(head["isin"], head["new_isin"]) for head in map(archive.head, archive.records(ranges))}
    while more := {one for move in moves if isins & set(move) for one in move if one} - isins:
        isins |= more
    ranges |= archive.ranges([Finding.TOPIC])[0]
    records = [record for record in archive.records(ranges) if (record.key or b"").decode() in isins]
    known = [one for one in histories_of(archive.dated(records)).values() if one.has_latest]
    known = [one for one in known if (one.latest.ex_date or since) >= since]
    disputes = [(one.latest.ex_date or since, f) for one in known for f in one.findings if is_dispute(f)]
    histories = [one for one in known if not one.unannounced_on]
    histories.sort(key=lambda one: (one.latest.ex_date or date.max, one.latest.sequence))
    lines = lines_of(event for log in series_logs(archive, histories) for event in log.every_revision())
    return Share(histories, [line for line in lines if series_id is None or line.has_had(series_id)], disputes)


def followed(archive: Archive, event: AdjustedSeries) -> Contract:
    try:
        share = share_of(archive, event.isin, event.ex_date, event.after.series_id)
    except SeriesGone:
        note = "Series events have been deleted, so whether a later action changed these terms is not known."
        return Contract(
            event.new_code or event.product, event.right, event.currency, event.after, [note], not event.position_factor
        )
    lines = ([one for stage in line for one in stage.events] for line in share.lines)
    events = next((events[events.index(event) :] for events in lines if event in events), [event])
    last, positions = events[-1], prod(one.position_factor for one in events)
    notes = [
        f"Action {one.action_id} adjusted it again, from {one.ex_date}. These are the terms since."
        for one in events[1:]
    ]
    codes = {code for one in events for code in (one.product, one.new_code)}
    for action in (history.latest for history in share.actions):
        named = [product for product in action.products if product.product in codes]
        is_later = (action.ex_date or date.max, action.sequence) > (last.ex_date, last.sequence)
        if named and is_later and action.venue == last.venue and (action.last_cum_date or date.max) < last.expiry:
            if action.unfinished:
                notes.append(
                    f"Action {action.action_id} is {action.status}, and may change these terms from {action.ex_date}."
                )
            elif any(product.series for product in named):
                notes.append(f"Action {action.action_id} adjusted the product again, but had no series of this id.")
    notes += [dispute(one) for _, one in share.disputes if one.venue == last.venue and one.product in codes]
    if positions not in (0, 1):
        notes.append(f"Each contract from before has become {plain(Decimal(positions))}. Give --contracts as held now.")
    code = next((one.new_code for one in reversed(events) if one.new_code), last.product)
    return Contract(code, last.right, last.currency, last.after, notes, not positions)


def as_listed(archive: Archive, action: Adjustment, series_id: str) -> Iterator[Contract]:
    """From the venue's newest listings, once the action's own events have gone."""
    isin = action.new_isin or action.isin
    draft = LiveState(archive.cluster).of(isin)
    keys = [
        key for key in draft.keys(ChainKey) if key.venue == action.venue and key.day >= (action.ex_date or date.max)
    ]
    newest = {key.product: key for key in sorted(keys, key=lambda key: key.day)}
    for listing in filter(None, map(draft.get, newest.values())):
        for one in (one for one in listing.series if one.series_id == series_id):
            terms = SeriesTerms(underlying_isin=isin, **{k: v for k, v in one if k in SeriesTerms.model_fields})
            note = f"These are the terms that {listing.venue} listed on {listing.date}."
            yield Contract(listing.product, one.right, listing.currency, terms, [note])
