"""Following a share across ISINs. An action puts a watch on the other ISIN, which passes on what the watch asks for.

A note is answered at most once, and an answer only by a change of watch, so chains and cycles of actions end.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

from consumer.join.action_product import ActionProduct, named_products, published_products
from consumer.join.keys import ActionKey, CloseKey, ListingKey, WatchKey
from consumer.join.pricing import other_share, precedes
from consumer.join.records import ActionRecord, ExpectedListing, reviewed
from consumer.join.state import Draft
from consumer.messages.events import Position, Source
from consumer.messages.inputs import Close, Listing
from consumer.messages.notes import Note, Watch
from consumer.messages.terms import SpinOffBasket, Takeover, basket_of


def may_watch(record: ActionRecord) -> bool:
    """A quick test. Most actions concern no other ISIN."""
    action = record.action
    names_another = action.new_isin or basket_of(action.terms) or getattr(action.terms, "other_market", None)
    return bool(record.review.watches or names_another or _with_deliverables(record))


def update_watches(
    draft: Draft, record: ActionRecord, finished: bool, position: Position, retired: bool = False
) -> list[Note]:
    """Send the watches that have changed. A `finished` action has let its series go, and needs less."""
    sent, wanted = record.review.watches, _wanted(draft, record, finished, retired and finished)
    changed = {isin: watch.blank() for isin, watch in sent.items() if isin not in wanted}
    changed |= {isin: watch for isin, watch in wanted.items() if watch != sent.get(isin)}
    if changed:
        draft.put(ActionKey(record.action.action_id), reviewed(record, watches=wanted))
    return [Note(isin, watch, position) for isin, watch in changed.items() if isin != record.action.isin]


def admit_watch(draft: Draft, watch: Watch, position: Position) -> list[Note]:
    """Keep it, and pass on what is here already. The watch itself goes back last, to say that this was all."""
    key = WatchKey(watch.isin, watch.action_id)
    if watch != watch.blank():
        draft.put(key, watch)
    elif key in draft:
        draft.delete(key)
    closes = (draft.get(one) for one in sorted(draft.keys(CloseKey)) if _asks_for_close(watch, *one[:2]))
    notes = [Note(watch.isin, kept.close, _position(kept.source)) for kept in closes if kept]
    for listed in sorted(draft.keys(ListingKey), key=lambda listed: listed.day):
        if _asks_for(watch, *listed[:3]) and (outline := draft.get(listed)) and (chain := draft.get(listed.chain)):
            notes.append(Note(watch.isin, chain, _position(outline.source)))
    return [*notes, Note(watch.isin, watch, position)] if watch.products else notes


def admit_answer(draft: Draft, watch: Watch) -> None:
    """Our own watch has come back."""
    key = ActionKey(watch.action_id)
    if (
        (record := draft.get(key))
        and (new_isin := record.action.new_isin)
        and record.review.watches.get(new_isin) == watch
    ):
        draft.put(key, reviewed(record, answered=(new_isin, watch.ex_date)))


def awaits_answer(record: ActionRecord) -> bool:
    """Only the new ISIN knows whether the venue has listed the ex date, after which orders must not be cancelled."""
    action = record.action
    moves = any(product.moves_to for product, named in named_products(record) if not named.discontinue)
    return moves and record.review.answered != (action.new_isin, action.ex_date)


def pass_on(draft: Draft, message: Close | Listing, position: Position) -> list[Note]:
    """To each ISIN that watches for it. A repeat is passed on too, so that sending again mends a refusal there."""
    watches = list(filter(None, map(draft.get, draft.keys(WatchKey))))
    return [Note(isin, message, position) for isin in dict.fromkeys(w.isin for w in watches if _wants(w, message))]


def is_watched_for(draft: Draft, message: Close | Listing) -> bool:
    """Whether one of our actions still asks for this input of another ISIN."""
    return any(_wants(watch, message) for r in draft.actions() if (watch := r.review.watches.get(message.isin)))


def watches_on(draft: Draft) -> list[Watch]:
    """Those of other ISINs' actions, and of our own: a share is usually in its own basket."""
    own = [watch for record in draft.actions() if (watch := record.review.watches.get(record.action.isin))]
    return [*own, *filter(None, map(draft.get, sorted(draft.keys(WatchKey))))]


def _wanted(draft: Draft, record: ActionRecord, finished: bool, retired: bool) -> dict[str, Watch]:
    action = record.action
    if action.status == "WITHDRAWN" or not (action.last_cum_date and action.ex_date):
        return {}
    asks: dict[str, dict[str, Any]] = {}
    if (other := other_share(action)) and not finished:
        asks.setdefault(other[0], {})["market"] = other[1]
    for isin, code in _followed(draft, record, finished) if not retired else ():
        ask = asks.setdefault(isin, {})
        ask["products"] = tuple(sorted({*ask.get("products", ()), code}))
    if action.new_isin:
        asks.setdefault(action.new_isin, {})["moved_by"] = action.terms
    for isin, until in _members_of_deliverables(draft, record).items():
        asks.setdefault(isin, {})["basket_until"] = until
    in_basket = (p for p in record.review.placements.values() if p.new_isin or not action.new_isin)
    expiries = [p.last_expiry for p in in_basket if p.last_expiry]
    for component in basket_of(action.terms) if expiries else ():
        asks.setdefault(component.isin, {}).update(basket=action.new_isin or action.isin, basket_until=max(expiries))
    about = action.model_dump(include={"isin", "action_id", "venue", "last_cum_date", "ex_date"}) if asks else {}
    return {isin: Watch(**about, **ask) for isin, ask in asks.items()}


def _with_deliverables(record: ActionRecord) -> list[tuple[ActionProduct, ExpectedListing]]:
    published = [] if record.review.has_no_notice else published_products(record)
    return [(product, expected) for product, expected in published if product.method == "DELIVERABLE"]


def _members_of_deliverables(draft: Draft, record: ActionRecord) -> dict[str, date]:
    """The other shares in the deliverables that the action made, each with the day until which it is in one."""
    members: dict[str, date] = {}
    for product, expected in _with_deliverables(record):
        if series := product.standing(draft):
            isins = {leg.isin for one in set(series.after.deliverable) if one for leg in one.shares}
            isins.discard(series.heading.underlying_after)
        else:  # the series have been let go
            isins = {isin for isin, watch in record.review.watches.items() if watch.basket_until and not watch.basket}
        until = min(_ends_of_deliverable(draft, product, expected), default=None)
        members |= {isin: max(until, members.get(isin, until)) for isin in sorted(isins) if until}
    return members


def _ends_of_deliverable(draft: Draft, product: ActionProduct, expected: ExpectedListing) -> Iterator[date]:
    """The last expiry, and the last cum day of each later action that prints the product's deliverable anew."""
    if expected.last_expiry:
        yield expected.last_expiry
    for other in draft.actions():
        same_day = precedes(product.record.action, other.action)  # then both name it by its old code
        later = ActionProduct(other, product.code if same_day else expected.new_code or product.code)
        its = later.expected if (named := later.named) and named.deliverable else None
        if its and its.venue == expected.venue and (same_day or its.last_cum_date > expected.last_cum_date):
            yield its.last_cum_date


def _followed(draft: Draft, record: ActionRecord, finished: bool) -> Iterator[tuple[str, str]]:
    """The ISIN and the code of each listing that the action needs."""
    for product, _ in published_products(record):
        target = product.destination(draft)
        if target.new_isin and (not finished or product.is_winding_down):
            yield target.new_isin, target.code
    for product, named in named_products(record) if record.action.status == "CONFIRMED" and not finished else ():
        if not named.discontinue and (new_isin := product.moves_to):
            yield new_isin, named.new_code or named.code


def _wants(watch: Watch, message: Close | Listing) -> bool:
    if isinstance(message, Listing):
        return _asks_for(watch, message.venue, message.product, message.date)
    return message.status == "OFFICIAL" and _asks_for_close(watch, message.market, message.date)


def _asks_for_close(watch: Watch, market: str, day: date) -> bool:
    """A share that only changes its ISIN is followed to its close of the ex date, on any market."""
    is_same_share = watch.moved_by is not None and not isinstance(watch.moved_by, Takeover | SpinOffBasket)
    is_ex_close = is_same_share and day == watch.ex_date and "@" not in market
    return is_ex_close or (watch.market, watch.last_cum_date) == (market, day)


def _asks_for(watch: Watch, venue: str, product: str, day: date) -> bool:
    return venue == watch.venue and product in watch.products and day >= watch.ex_date


def _position(source: Source) -> Position:
    return Position(topic=source.topic, partition=source.partition, offset=source.offset)
