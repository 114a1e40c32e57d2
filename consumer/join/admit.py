"""Whether an input is news. If it is, store it and say which actions it bears on."""

from datetime import date

from consumer.join.lifecycle import is_winding_down
from consumer.join.state import (
    ActionKey,
    ActionRecord,
    ChainKey,
    CloseKey,
    CloseRecord,
    Draft,
    ListingKey,
    ListingRecord,
)
from consumer.messages.errors import Refusal
from consumer.messages.events import Position, Source
from consumer.messages.inputs import Action, Close, Input, Listing
from consumer.rules.rulebook import Rulebooks


def check(message: Input, rulebooks: Rulebooks, today: date) -> None:
    """The checks that need more than the message, and no state."""
    if isinstance(message, Action):
        rulebooks.require(message.venue, message.ex_date)
        return
    if message.date > today:
        raise Refusal("INVALID", f"date: {message.date} is in the future (today is {today}); send it after that close")
    if isinstance(message, Listing):
        rulebooks.require(message.venue)


def admit_action(draft: Draft, action: Action, position: Position, rulebooks: Rulebooks) -> list[Action]:
    key = ActionKey(action.action_id)
    old = draft.get(key)
    if old and not _supersedes(action, old.action, old.source):
        return []
    for other in draft.actions():
        if _same_slot(action, other.action):
            raise Refusal(
                "CONFLICT",
                f"sequence: action {other.action.action_id} already has this day and sequence {action.sequence}. "
                "If this is the same event, send it under that action_id; if not, give it another sequence",
            )
    source = _source("action", action, position)
    if old is None:
        rulebook = rulebooks.require(action.venue, action.ex_date)
        draft.put(key, ActionRecord(action=action, source=source, rulebook=rulebook))
        return [action]
    # A new revision recomputes everything, which is how a mended rule reaches series that have not traded.
    products = {code: p if old.traded else p.model_copy(update={"basis": None}) for code, p in old.products.items()}
    draft.put(key, old.model_copy(update={"action": action, "source": source, "products": products}))
    return [action, old.action]


def admit_close(draft: Draft, close: Close, position: Position) -> list[Action]:
    key = CloseKey(close.market, close.date)
    old = draft.get(key)
    if close.status == "PRELIMINARY" or (old and not _supersedes(close, old.close, old.source)):
        return []
    draft.put(key, CloseRecord(close=close, source=_source("close", close, position)))
    confirmed = (record.action for record in draft.actions() if record.action.status == "CONFIRMED")
    return [action for action in confirmed if (action.market, action.last_cum_date) == (close.market, close.date)]


def admit_listing(draft: Draft, listing: Listing, position: Position) -> list[Action]:
    place = (listing.venue, listing.product, listing.date)
    source = _source(f"listing {listing.product}", listing, position)
    if (old := draft.get(ListingKey(*place))) and listing.revision <= old.source.revision:
        if listing.revision < old.source.revision:
            return []
        if kept := draft.get(ChainKey(*place)):
            _supersedes(listing, kept, old.source)
            return []
        source = old.source  # a repeat brings back series that had been let go
    live = listing.series.outliving(listing.date)
    record = ListingRecord(
        type=listing.type, has_open_interest=any(live.open_interest), has_lepos=any(live.lepo), source=source
    )
    draft.put(ListingKey(*place), record)
    draft.put(ChainKey(*place), listing)
    return [record.action for record in draft.actions() if _bears_on(listing, record)]


def _bears_on(listing: Listing, record: ActionRecord) -> bool:
    action = record.action
    if action.venue != listing.venue or action.status == "WITHDRAWN":
        return False
    if action.status == "CONFIRMED" and listing.date == action.last_cum_date:
        return True
    product = next((product for product in action.products if product.code == listing.product), None)
    if product is None:
        return False
    if product.discontinue and not record.traded:
        return True
    first_trade = record.status == "ADJUSTED" and not record.traded
    return listing.date >= (action.ex_date or date.max) and (first_trade or is_winding_down(record, product))


def _supersedes(new: Input, old: Input, source: Source) -> bool:
    if new.revision == old.revision and new != old:
        differing = ", ".join(name for name, value in new if value != getattr(old, name))
        raise Refusal(
            "CONFLICT",
            f"revision: {new.revision} already came with another {differing} "
            f"({source.topic}/{source.partition}/{source.offset}); send a correction as revision {new.revision + 1}",
        )
    return new.revision > old.revision


def _same_slot(one: Action, other: Action) -> bool:
    if one.action_id == other.action_id or "WITHDRAWN" in (one.status, other.status):
        return False
    days = ((one.last_cum_date, other.last_cum_date), (one.ex_date, other.ex_date))
    same_day = any(mine is not None and mine == theirs for mine, theirs in days)
    return same_day and (one.venue, one.sequence) == (other.venue, other.sequence)


def _source(name: str, message: Input, position: Position) -> Source:
    return Source(input=name, revision=message.revision, **vars(position))
