"""Every check, by the evidence that it looks at. A new one is a function and a row here."""

from typing import Any

from consumer.checks import entry, listings, notice, outcome, prices
from consumer.checks.check import CheckRule
from consumer.checks.evidence import (
    ActionEvidence,
    ApprovalEvidence,
    ExCloseEvidence,
    FeedEvidence,
    ListingEvidence,
    NamingEvidence,
    NextDayEvidence,
    NoticeEvidence,
    PricingEvidence,
    ProductEvidence,
)
from consumer.checks.found import Found
from consumer.checks.unannounced import SuccessiveListings, unannounced

BY_EVIDENCE: dict[type, tuple[CheckRule[Any], ...]] = {
    ApprovalEvidence: (entry.approval,),
    NoticeEvidence: (entry.venue_changed, entry.no_trading_day),
    FeedEvidence: (entry.never_seen,),
    ActionEvidence: (
        prices.close_jump,
        prices.close_restated,
        prices.factor_direction,
        notice.dates,
        notice.duplicate,
        notice.late_notice,
        prices.tiny_effect,
        notice.unused_field,
        prices.mostly_cash,
        notice.basket_member,
        prices.below_threshold,
    ),
    NamingEvidence: (notice.unknown_product, notice.open_mismatch, notice.unused_field),
    ListingEvidence: (
        listings.terms_changed,
        listings.close_out_price,
        listings.open_interest_gone,
        listings.zero_price,
        listings.strike_decimals,
        listings.lepo_flag,
    ),
    PricingEvidence: (outcome.impossible, outcome.no_earlier_action, outcome.published_factor, outcome.unnamed_product),
    ProductEvidence: (
        outcome.impossible,
        outcome.no_series_isin,
        outcome.no_payment,
        outcome.unlike_series,
        outcome.discontinued_open,
    ),
    ExCloseEvidence: (prices.ex_price,),
    NextDayEvidence: (listings.mismatch, listings.reconciled),
    SuccessiveListings: (unannounced,),
}
CHECKS = {check.name: check for checks in BY_EVIDENCE.values() for check in checks}

TOO_LATE = "TOO_LATE"
"""No check, but a decision can name it: that lets the action's next late change through."""


def look_at(evidence: object) -> dict[str, Found]:
    """What each check finds, by the check's name."""
    return {check.name: found for check in BY_EVIDENCE[type(evidence)] if (found := check.find(evidence))}
