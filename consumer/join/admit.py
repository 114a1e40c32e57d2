"""Whether an input is news. If it is, store it and say which actions it bears on."""

from datetime import date

from consumer.checks.comparison import Expected, compare
from consumer.join.action_product import ActionProduct
from consumer.join.keys import ActionKey, CloseKey, ListingKey, under
from consumer.join.records import ActionRecord, CloseRecord, ListingRecord, Review, reviewed, revised
from consumer.join.state import Draft
from consumer.messages.errors import Refusal
from consumer.messages.events import Position, Source
from consumer.messages.inputs import Action, AnyInput, Close, Decision, Input, Listing
from consumer.messages.terms import CapitalRepayment, SpecialDividend
from consumer.messages.values import FIRST_DAY
from consumer.rules.rulebook import Rulebooks

_MOST_DROPPED = 1000


def check(message: AnyInput, rulebooks: Rulebooks, today: date) -> None:
    """The checks that need more than the message, and no state."""
    if isinstance(message, Action):
        rulebooks.require(message.venue, message.ex_date).method_for(message)
    if isinstance(message, Action | Decision):
        return
    if message.date > today:
        raise Refusal("INVALID", f"date: {message.date} is in the future (today is {today}); send it after that close")
    if isinstance(message, Listing) and message.venue not in rulebooks.venues:
        rulebooks.require(message.venue)


def admit_action(
    draft: Draft, action: Action, position: Position, rulebooks: Rulebooks, today: date = FIRST_DAY
) -> list[Action]:
    key = ActionKey(action.action_id)
    old = draft.get(key)
    if old and not old.review.has_no_notice and not _supersedes(action, old.action, old.source):
        return []
    for other in draft.actions():
        if _same_slot(action, other.action):
            both_pay = all(isinstance(one.terms, SpecialDividend | CapitalRepayment) for one in (action, other.action))
            regular = ". A regular dividend is no action: give it as the other's terms.regular_dividend" * both_pay
            raise Refusal(
                "CONFLICT",
                f"sequence: action {other.action.action_id} already has this day and sequence {action.sequence}. "
                "If this is the same event, send it under that action_id; if not, give it another sequence" + regular,
            )
    source = _source("action", action, position)
    in_force = rulebooks.require(action.venue, action.ex_date)
    rulebook = in_force.as_used_by(action)
    if old is None:
        review = Review(arrival=len(draft.keys(ActionKey)), entered=today)
        draft.put(key, ActionRecord(action=action, source=source, rulebook=rulebook, review=review))
        return [action]
    if old.rulebook == in_force.as_used_by(old.action):  # the revision may use keys that the old one did not
        old = revised(old, rulebook=rulebook)
    # A new revision recomputes everything, which is how a mended rule reaches series that have not traded.
    products = {code: p if old.traded else revised(p, basis=None) for code, p in old.products.items()}
    draft.put(key, reviewed(revised(old, action=action, source=source, products=products), has_no_notice=False))
    return [action, old.action]


def admit_close(draft: Draft, close: Close, position: Position, passed_on: bool = False) -> list[Action]:
    """`passed_on` says that it is another share's."""
    key = CloseKey(under(close.market, close.isin if passed_on else None), close.date)
    old = draft.get(key)
    if close.status == "PRELIMINARY" or (old and not _supersedes(close, old.close, old.source)):
        return []
    draft.put(
        key, CloseRecord(close=close, source=_source(f"close {close.isin}" if passed_on else "close", close, position))
    )
    confirmed = (record.action for record in draft.actions() if record.action.status == "CONFIRMED")
    return [action for action in confirmed if (action.market, action.last_cum_date) == key[:2]]


def admit_listing(
    draft: Draft, listing: Listing, position: Position, passed_on: bool = False, digest: str | None = None
) -> list[Action]:
    key = ListingKey(under(listing.venue, listing.isin if passed_on else None), listing.product, listing.date)
    source = _source(f"listing {listing.product}", listing, position)
    if (old := draft.get(key)) and listing.revision <= old.source.revision:
        if listing.revision < old.source.revision:
            return []
        if kept := draft.get(key.chain):
            _supersedes(listing, kept, old.source)
            return []
        source = old.source  # a repeat brings back series that had been let go
    live = listing.series.outliving(listing.date)
    record = ListingRecord(
        type=listing.type,
        has_open_interest=any(live.open_interest),
        has_lepos=any(live.lepo),
        source=source,
        digest=digest,
    )
    if old:
        record = _with_losses(record, listing, old, draft.get(key.chain))
    draft.put(key, record)
    draft.put(key.chain, listing)
    return [record.action for record in draft.actions() if not passed_on and _bears_on(listing, record)]


def _with_losses(
    record: ListingRecord, listing: Listing, old: ListingRecord, replaced: Listing | None
) -> ListingRecord:
    """Note what a correction takes away, since the revision before will be gone when a check looks."""
    was_open = replaced.series.outliving(listing.date).open_ids() if replaced else []
    listed = set(listing.series.series_id)
    dropped = [series_id for series_id in old.dropped if series_id not in listed]
    if replaced and not listed.issuperset(was_open):
        dropped += compare(Expected.as_listed(replaced.series), listing.series, listing.date).missing
    return revised(record, dropped=tuple(dropped[:_MOST_DROPPED]), was_open=old.was_open or bool(was_open))


def _bears_on(listing: Listing, record: ActionRecord) -> bool:
    action = record.action
    if action.venue != listing.venue or action.status == "WITHDRAWN":
        return False
    if action.status == "CONFIRMED" and listing.date == action.last_cum_date:
        return True
    product = ActionProduct(record, listing.product)
    if (named := product.named) is None:
        return False
    if (named.discontinue and not record.traded) or listing.date in product.wind_down:
        return True
    first_trade = record.status == "ADJUSTED" and not record.traded
    return listing.date >= (action.ex_date or date.max) and (first_trade or product.is_winding_down)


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
