"""Checks of what the calculation came to. Their sentences are those that adjustments have always carried."""

from consumer.checks.check import check
from consumer.checks.evidence import PricingEvidence, ProductEvidence
from consumer.checks.found import Found
from consumer.messages.errors import a_few

NO_ISIN_FOR = "new_series_isins gives no new ISIN for"
NO_PAYMENT_FOR = "no settlement price, and so no equalization payment, for"
UNLIKE_SERIES = "one deliverable is given for series that delivered different things, such as"


@check(
    when="The inputs give a factor or terms that must not be published, such as a strike of 0. The action is `HELD`, "
    "and accepting does not lift that.",
    remedy="correct the action, the close or the listing",
)
def impossible(it: PricingEvidence | ProductEvidence) -> Found | None:
    return Found("{}", it.impossible) if it.impossible else None


@check(
    when="`sequence` is over 1, and no earlier action of that day and venue has arrived.",
    remedy="send the earlier action, or correct the sequence",
)
def no_earlier_action(it: PricingEvidence) -> Found | None:
    if it.sequence > 1 and it.is_first:
        return Found("sequence is {}, but no earlier action of that day has arrived", it.sequence)
    return None


@check(
    when="The terms give another factor than `published_factor`, or an impossible one. The published one is used.",
    remedy="check the factor, the terms and the close against the notice",
)
def published_factor(it: PricingEvidence) -> Found | None:
    return Found("{}", it.factor_doubts[0]) if it.factor_doubts else None


@check(
    when="A product that the action does not name has open interest on the last cum day. Not in a "
    "`CONTRACT_CHANGE`, unless it restates a basket.",
    remedy="add the product to the action if the notice covers it",
)
def unnamed_product(it: PricingEvidence) -> Found | None:
    if it.unnamed:
        return Found("there is open interest in {}, which the action does not name", a_few(it.unnamed, 10))
    return None


@check(
    when="The venue gives adjusted series new ISINs, and `new_series_isins` lacks one.",
    remedy="send a revision of the action that names it",
)
def no_series_isin(it: ProductEvidence) -> Found | None:
    return _remark(it, NO_ISIN_FOR)


@check(
    when="An equalization payment is due on a series with open interest and no settlement price. No option has one "
    "in the second action of a day.",
    remedy="send the listing with its prices, or take the payment from the venue",
)
def no_payment(it: ProductEvidence) -> Found | None:
    return _remark(it, NO_PAYMENT_FOR)


@check(
    when="A product gives a `deliverable`, and its series differ in size or deliverable. They all get the one given.",
    remedy="check that the notice means every series of the product",
)
def unlike_series(it: ProductEvidence) -> Found | None:
    return _remark(it, UNLIKE_SERIES)


@check(
    when="A product has `discontinue`, also in an `ANNOUNCED` action, and its newest listing has open interest.",
    remedy="check that the notice ends this product",
)
def discontinued_open(it: ProductEvidence) -> Found | None:
    if it.is_discontinued_while_open:
        return Found("{} is discontinued, but its newest listing has open interest", it.code)
    return None


def _remark(it: ProductEvidence, opening: str) -> Found | None:
    """The series may no longer be kept, so the state holds the sentence."""
    return next((Found("{}", remark) for remark in it.remarks if remark.startswith(f"{it.code}: {opening}")), None)
