"""Checks of what the notice says: its dates, its products, and whether it has come before."""

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches

from consumer.checks.check import check
from consumer.checks.evidence import ActionEvidence, NamingEvidence
from consumer.messages import terms as kinds

MOST_DAYS_TO_EX = 14
DUPLICATE_WITHIN_DAYS = 14


@check(
    when=f"The ex date is over {MOST_DAYS_TO_EX} days after the last cum day, or there is a close of that market or a "
    "listing of that venue between them.",
    remedy="a record or payment date may have been entered, so correct the dates or accept them",
    holds="everything",
)
def dates(it: ActionEvidence) -> str | None:
    span = f"the last cum day {it.last_cum_date} and the ex date {it.ex_date}"
    if (days := (it.ex_date - it.last_cum_date).days) > MOST_DAYS_TO_EX:
        return f"{span} are {days} days apart"
    return f"there was trading on {it.day_between}, between {span}" if it.day_between else None


@check(
    when="An action that arrived earlier, and is not withdrawn, has the same venue and terms, and either another ex "
    f"date within {DUPLICATE_WITHIN_DAYS} days, or moved the share to this ISIN within {DUPLICATE_WITHIN_DAYS} days.",
    remedy="withdraw whichever is wrong, or accept this one if both are real",
    holds="everything",
)
def duplicate(it: ActionEvidence) -> str | None:
    def is_near(day: date | None) -> bool:
        return day is not None and abs((day - it.ex_date).days) <= DUPLICATE_WITHIN_DAYS

    action = it.action
    for other in it.came_earlier:
        if (
            (other.venue, other.terms) == (action.venue, action.terms)
            and other.ex_date != it.ex_date
            and is_near(other.ex_date)
        ):
            return f"action {other.action_id} has the same terms, with ex date {other.ex_date} and not {it.ex_date}"
    # A second change of ISIN has the same empty terms, but cannot be the first again: it leads elsewhere.
    for watch in it.watches if not isinstance(action.terms, kinds.IsinChange) else ():
        if (watch.venue, watch.moved_by) == (action.venue, action.terms) and is_near(watch.ex_date):
            return (
                f"action {watch.action_id} of {watch.isin} moved the share here on {watch.ex_date}, on the same terms"
            )
    return None


@check(
    when="The last cum day has closed. The venue listed this ISIN before it, but has not listed this code. Not for "
    "`discontinue`, since feeds omit empty products.",
    remedy="a typo would cancel another share's orders, so correct the code or accept it",
    holds="that cancellation",
)
def unknown_product(it: NamingEvidence) -> str | None:
    product = it.product
    if (
        it.cancellation_due
        and it.venue_listed_earlier
        and not product.discontinue
        and product.code not in it.codes_listed
    ):
        alike = get_close_matches(product.code, it.codes_listed, n=1)
        return f"{it.action.venue} has not listed {product.code} for this share" + (
            f", but has {alike[0]}" if alike else ""
        )
    return None


@check(
    when="The venue's listing of the ex date or later is there before the cancellations are due. They are not sent, "
    "since they would wipe live orders. The series go out.",
    remedy="ask the venue whether the orders from before were deleted",
)
def late_notice(it: ActionEvidence) -> str | None:
    if it.cancellations_late:
        return f"the cancellations of {it.last_cum_date} were still unsent when the venue had listed the ex date"
    return None


@check(
    when="The share is in a basket that exdate made.",
    remedy="the basket's products need an action of their own",
)
def basket_member(it: ActionEvidence) -> str | None:
    for watch in it.watches:
        if watch.basket_until and watch.ex_date <= it.last_cum_date < watch.basket_until:
            return f"the share is in basket {watch.basket}, which action {watch.action_id} of {watch.isin} made"
    return None


@check(
    when="A given field has no effect, such as an `fx_rate` that nothing needs, or an option's `successor_code`.",
    remedy="check that nothing else was meant",
)
def unused_field(it: ActionEvidence | NamingEvidence) -> str | None:
    unused = _unused_of_action(it) if isinstance(it, ActionEvidence) else _unused_of_product(it)
    return ", and ".join(unused) or None


def _unused_of_action(it: ActionEvidence) -> Iterator[str]:
    action, terms = it.action, it.action.terms
    if action.fx_rate and it.uses_fx_rate is False:
        yield "fx_rate has no effect, as no amount needs converting"
    if action.published_factor and it.method != "RATIO":
        yield f"published_factor has no effect under {it.method}"
    if isinstance(terms, kinds.Takeover) and not terms.cash and (terms.other_close or terms.other_market):
        yield f"{'other_close' if terms.other_close else 'other_market'} has no effect without cash"
    elif isinstance(terms, kinds.Takeover | kinds.ShareDistribution) and terms.other_close and terms.other_market:
        yield "other_market has no effect, as other_close is given"


def _unused_of_product(it: NamingEvidence) -> Iterator[str]:
    product = it.product
    if it.is_option and product.successor_code:
        yield "successor_code has no effect for an option"
    if product.keep_underlying and not it.action.new_isin:
        yield "keep_underlying has no effect without new_isin"
    if product.discontinue and product.new_code:
        yield "new_code has no effect with discontinue"
