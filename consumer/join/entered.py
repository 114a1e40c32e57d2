"""Runs the checks that look at a notice from the moment that it is entered, and need no factor."""

from collections.abc import Iterator
from datetime import date

from consumer.checks.evidence import ApprovalEvidence, FeedEvidence, NoticeEvidence
from consumer.join.examine import seen_in
from consumer.join.findings import Seen, acceptance, is_accepted, standing
from consumer.join.keys import CloseKey, ListingKey, under
from consumer.join.policy import Policy
from consumer.join.records import ActionRecord, reviewed
from consumer.join.state import Draft

APPROVAL, VENUE_CHANGED = ("APPROVAL", None), ("VENUE_CHANGED", None)


def examine_notice(draft: Draft, record: ActionRecord, policy: Policy) -> tuple[ActionRecord, Seen]:
    action, seen = record.action, Seen()
    if (decided := acceptance(record, VENUE_CHANGED)) and decided.venue == action.venue:
        seen[VENUE_CHANGED] = standing(record)[VENUE_CHANGED]
    record = reviewed(record, published_for=None if seen else _other_venue_published(record))
    if action.status == "WITHDRAWN":
        return record, {}
    seen |= seen_in(NoticeEvidence(action, record.review.published_for, set(_days_traded(draft, record))))

    closes = [key for key in draft.keys(CloseKey) if "@" not in key.market]
    seen |= seen_in(FeedEvidence("closes", action.market, {key.market for key in closes}, {key.day for key in closes}))
    listings = [key for key in draft.keys(ListingKey) if key.venue == action.venue]
    codes, days = {key.product for key in listings}, {key.day for key in listings}
    for product in action.products:
        if not product.discontinue:
            seen |= seen_in(FeedEvidence("listings of that venue", product.code, codes, days), product.code)

    is_due = policy.approval and _needs_approval(record)
    if is_due or acceptance(record, APPROVAL):
        asked = to_approve(record)
        seen |= asked if is_due or is_accepted(record, APPROVAL, asked[APPROVAL]) else {}
    return record, seen


def to_approve(record: ActionRecord) -> Seen:
    return seen_in(ApprovalEvidence(record.action))


def _needs_approval(record: ActionRecord) -> bool:
    """An announcement acts only on products that it discontinues. What was done before the setting stays done."""
    action, published = record.action, record.adjustment
    if published and published.action_revision == action.revision and record.status in ("ADJUSTED", "NOT_ADJUSTED"):
        return False
    return action.status == "CONFIRMED" or any(product.discontinue for product in action.products)


def _other_venue_published(record: ActionRecord) -> str | None:
    """A held adjustment names the new venue already, so the review keeps the old one."""
    has_events = record.cancellations or record.product_events or any(p.series_events for p in record.products.values())
    venue = record.review.published_for or (record.adjustment.venue if record.adjustment and has_events else None)
    return None if venue == record.action.venue else venue


def _days_traded(draft: Draft, record: ActionRecord) -> Iterator[date]:
    action = record.action
    for isin in {None, action.new_isin}:
        yield from (key.day for key in draft.keys(CloseKey) if key.market == under(action.market, isin))
        yield from (key.day for key in draft.keys(ListingKey) if key.venue == under(action.venue, isin))
    yield from (compared.day for compared in record.review.compared.values())  # that listing may have been let go
