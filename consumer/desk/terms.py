"""A series' terms as they stand today, after whatever actions followed the one that the user names."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from consumer.desk.archive import Archive
from consumer.desk.series import series_logs
from consumer.desk.state import LiveState
from consumer.join.state import ChainKey
from consumer.messages.events import AdjustedSeries, Adjustment, SeriesTerms
from consumer.messages.values import Right, plain
from consumer.rules.exercise import DELIVERY_MAY_DIFFER_FROM_VERSION
from consumer.view.history import ActionHistory, histories_of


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


def followed(archive: Archive, event: AdjustedSeries) -> Contract:
    notes, positions, seen = [], event.position_factor, {(event.isin, event.action_id)}
    while later := next(
        (one for one in _later(archive, event) if (one.latest.isin, one.latest.action_id) not in seen), None
    ):
        action = later.latest
        seen.add((action.isin, action.action_id))
        codes = (event.product, event.new_code)
        found = (
            one for one in series_logs(archive, [later])[0].standing(event.after.series_id) if one.product in codes
        )
        if successor := next((one for one in found if one.before.series_id == event.after.series_id), None):
            event, positions = successor, positions * successor.position_factor
            notes.append(
                f"Action {action.action_id} adjusted it again, from {action.ex_date}. These are the terms since."
            )
        elif action.unfinished:
            notes.append(
                f"Action {action.action_id} is {action.status}, and may change these terms from {action.ex_date}."
            )
        elif any(product.series for product in action.products if product.product in codes):
            notes.append(f"Action {action.action_id} adjusted the product again, but had no series of this id.")
    if positions not in (Decimal(0), Decimal(1)):
        notes.append(f"Each contract from before has become {plain(positions)}. Give --contracts as held now.")
    return Contract(event.new_code or event.product, event.right, event.currency, event.after, notes, not positions)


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


def _later(archive: Archive, event: AdjustedSeries) -> list[ActionHistory]:
    """The actions that name the product after this one, while the series lives."""
    keys = {event.isin.encode(), event.after.underlying_isin.encode()}
    records = archive.records(archive.ranges([Adjustment.TOPIC])[0])

    def order(history: ActionHistory) -> tuple[date, int]:
        return history.latest.ex_date or date.max, history.latest.sequence

    def follows(history: ActionHistory) -> bool:
        action = history.latest
        names_it = any(product.product in (event.product, event.new_code) for product in action.products)
        is_alive = action.status != "WITHDRAWN" and (action.last_cum_date or date.max) < event.expiry
        return (
            action.venue == event.venue and names_it and is_alive and order(history) > (event.ex_date, event.sequence)
        )

    return sorted(filter(follows, histories_of(archive.dated(r for r in records if r.key in keys)).values()), key=order)
