"""Checks of what the notice says: its dates, its products, and whether it has come before."""

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches

from consumer.checks.check import check
from consumer.checks.evidence import ActionEvidence, NamingEvidence
from consumer.checks.found import Found, joined, some
from consumer.messages import terms as kinds
from consumer.messages.inputs import Action

MOST_DAYS_TO_EX = 14
DUPLICATE_WITHIN_DAYS = 14


@check(
    when=f"The ex date is over {MOST_DAYS_TO_EX} days after the last cum day, or there is a close of that market or a "
    "listing of that venue between them.",
    remedy="a record or payment date may have been entered, so correct the dates or accept them",
    holds="everything",
)
def dates(it: ActionEvidence) -> Found | None:
    span = Found("the last cum day {} and the ex date {}", it.last_cum_date, it.ex_date)
    if (days := (it.ex_date - it.last_cum_date).days) > MOST_DAYS_TO_EX:
        return Found("{} are {} days apart", span, days)
    return Found("there was trading on {}, between {}", it.day_between, span) if it.day_between else None


@check(
    when="An action that arrived earlier, and is not withdrawn, has the same venue and terms, and either another ex "
    f"date within {DUPLICATE_WITHIN_DAYS} days, or moved the share to this ISIN within {DUPLICATE_WITHIN_DAYS} days.",
    remedy="withdraw whichever is wrong, or accept this one if both are real",
    holds="everything",
)
def duplicate(it: ActionEvidence) -> Found | None:
    def is_near(day: date | None) -> bool:
        return day is not None and abs((day - it.ex_date).days) <= DUPLICATE_WITHIN_DAYS

    action = it.action
    for other in it.came_earlier:
        if (
            (other.venue, other.terms) == (action.venue, action.terms)
            and other.ex_date != it.ex_date
            and is_near(other.ex_date)
            and (not isinstance(action.terms, kinds.ContractChange) or _changes_alike(action, other))
        ):
            figures = other.action_id, other.ex_date, it.ex_date
            return Found("action {} has the same terms, with ex date {} and not {}", *figures)
    # A second change of ISIN has the same empty terms, but cannot be the first again: it leads elsewhere.
    for watch in it.watches if not isinstance(action.terms, kinds.IsinChange | kinds.ContractChange) else ():
        if (watch.venue, watch.moved_by) == (action.venue, action.terms) and is_near(watch.ex_date):
            mover = Found("action {} of {}", watch.action_id, watch.isin)
            return Found("{} moved the share here on {}, on the same terms", mover, watch.ex_date)
    return None


def _changes_alike(one: Action, other: Action) -> bool:
    """A contract change has its terms in its products."""
    mine, theirs = ({(p.code, p.new_code, p.deliverable) for p in action.products} for action in (one, other))
    return bool(mine & theirs)


@check(
    when="The last cum day has closed. The venue listed this ISIN before it, but has not listed this code. Not for "
    "`discontinue`, since feeds omit empty products.",
    remedy="a typo would cancel another share's orders, so correct the code or accept it",
    holds="that cancellation",
)
def unknown_product(it: NamingEvidence) -> Found | None:
    product = it.product
    if (
        it.cancellation_due
        and it.venue_listed_earlier
        and not product.discontinue
        and product.code not in it.codes_listed
    ):
        alike = get_close_matches(product.code, it.codes_listed, n=1)
        unlisted = Found("{} has not listed {} for this share", it.action.venue, product.code)
        return Found("{}, but has {}", unlisted, alike[0]) if alike else unlisted
    return None


@check(
    when="An earlier action's `MISMATCH` on this product is open.",
    remedy="this action would build on terms that are in doubt, so settle that first, or accept this",
    holds="that product's series",
)
def open_mismatch(it: NamingEvidence) -> Found | None:
    if it.mismatched_by and not it.product.discontinue:
        return Found("{} has an open {} after action {}", it.product.code, "MISMATCH", some(it.mismatched_by))
    return None


@check(
    when="The venue's listing of the ex date or later is there before the cancellations are due. They are not sent, "
    "since they would wipe live orders. The series go out.",
    remedy="ask the venue whether the orders from before were deleted",
)
def late_notice(it: ActionEvidence) -> Found | None:
    if it.cancellations_late:
        return Found(
            "the cancellations of {} were still unsent when the venue had listed the ex date", it.last_cum_date
        )
    return None


@check(
    when="The share is in a basket or a deliverable that exdate made, and has not restated for this last cum day.",
    remedy="those products need a CONTRACT_CHANGE, with the basket's components or each product's deliverable",
)
def basket_member(it: ActionEvidence) -> Found | None:
    if not kinds.concerns_all(it.action.terms):
        return None
    restated = {(w.venue, w.basket) for w in it.watches if w.basket == w.isin and w.last_cum_date == it.last_cum_date}
    for watch in (watch for watch in it.watches if (watch.venue, watch.basket) not in restated):
        if watch.basket_until and watch.ex_date <= it.last_cum_date < watch.basket_until:
            within = Found("basket {}", watch.basket) if watch.basket else Found("a deliverable")
            return Found("the share is in {}, which action {} of {} made", within, watch.action_id, watch.isin)
    return None


@check(
    when="A given field has no effect, such as an `fx_rate` that nothing needs, or an option's `successor_code`.",
    remedy="check that nothing else was meant",
)
def unused_field(it: ActionEvidence | NamingEvidence) -> Found | None:
    unused = list(_unused_of_action(it) if isinstance(it, ActionEvidence) else _unused_of_product(it))
    return joined(unused) if unused else None


def _unused_of_action(it: ActionEvidence) -> Iterator[Found]:
    action, terms = it.action, it.action.terms
    if action.fx_rate and it.uses_fx_rate is False:
        yield Found("{} has no effect, as no amount needs converting", "fx_rate")
    if action.published_factor and it.method != "RATIO":
        yield Found("{} has no effect under {}", "published_factor", it.method)
    if isinstance(terms, kinds.Takeover) and not terms.cash and (terms.other_close or terms.other_market):
        yield Found("{} has no effect without cash", "other_close" if terms.other_close else "other_market")
    elif isinstance(terms, kinds.Takeover | kinds.ShareDistribution) and terms.other_close and terms.other_market:
        yield Found("{} has no effect, as {} is given", "other_market", "other_close")


def _unused_of_product(it: NamingEvidence) -> Iterator[Found]:
    product = it.product
    if it.is_option and product.successor_code:
        yield Found("{} has no effect for an option", "successor_code")
    if product.keep_underlying and not it.action.new_isin:
        yield Found("{} has no effect without {}", "keep_underlying", "new_isin")
    for name in ("new_code", "deliverable", "method") if product.discontinue else ():
        if getattr(product, name):
            yield Found("{} has no effect with {}", name, "discontinue")
