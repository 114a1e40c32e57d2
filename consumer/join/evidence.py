"""Gathers what the checks of an action as a whole look at: its closes, its dates and the ISIN's other actions."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from operator import mul

from consumer.checks.evidence import ActionEvidence, EarlierPrice, ExCloseEvidence, NamingEvidence, Published
from consumer.join.action_product import named_products, published_products
from consumer.join.follow import watches_on
from consumer.join.keys import CloseKey, ListingKey, under
from consumer.join.lifecycle import cum_day_has_closed
from consumer.join.pricing import Pricing, moved_by, other_share
from consumer.join.records import ActionRecord
from consumer.join.state import Draft
from consumer.messages.inputs import Action, Listing
from consumer.messages.terms import SpinOffBasket, Takeover, concerns_all
from consumer.rules import currency
from consumer.rules.factor import needs_close
from consumer.rules.obstacles import Missing
from consumer.rules.rulebook import Rulebook


def of_action(draft: Draft, record: ActionRecord, pricing: Pricing, in_force: Rulebook) -> ActionEvidence:
    """`in_force` has the thresholds, which are not stored with the action."""
    action = record.action
    assert action.last_cum_date and action.ex_date
    cum, close = action.last_cum_date, pricing.close.close if pricing.close else None
    weighs_close = bool(close and pricing.needs_close)
    days = [key.day for key in draft.keys(CloseKey) if key.market == action.market]
    days += [key.day for key in draft.keys(ListingKey) if key.venue == action.venue]
    other_close = share_price = None
    with suppress(Missing):
        share_price = pricing.exact_share_price(action.currency) if in_force.dividend_threshold_percent else None
    with suppress(Missing):
        other_close = pricing.other_price()
    return ActionEvidence(
        action=action,
        last_cum_date=cum,
        ex_date=action.ex_date,
        method=pricing.method,
        factor=pricing.factor,
        close=close,
        factor_needs_close=pricing.needs_close,
        factor_may_rise=action.terms.kind in pricing.rulebook.factor_above_one_for,
        uses_fx_rate=_uses_fx_rate(draft, pricing) if action.fx_rate else False,
        other_close=other_close,
        previous=_previous_price(draft, action, cum) if weighs_close else None,
        futures=list(_listings(draft, action, "FUTURE")) if weighs_close else [],
        published=published_from(draft, record, pricing),
        day_between=min((day for day in days if cum < day < action.ex_date), default=None),
        came_earlier=[r.action for r in draft.actions() if r.action.status != "WITHDRAWN" and _came_first(r, record)],
        watches=watches_on(draft),
        cancellations_late=record.review.late_for == cum,
        share_price=share_price,
        dividend_threshold=in_force.dividend_threshold,
        dividend_threshold_percent=in_force.dividend_threshold_percent,
    )


def of_products(draft: Draft, record: ActionRecord) -> Iterator[NamingEvidence]:
    action = record.action
    assert action.last_cum_date
    keys = [key for key in draft.keys(ListingKey) if key.venue == action.venue]
    earlier, codes = any(key.day < action.last_cum_date for key in keys), sorted({key.product for key in keys})
    due = cum_day_has_closed(draft, action)
    mismatches = sorted(_open_mismatches(draft, action.venue, action.last_cum_date))
    for product, named in named_products(record):
        is_option = listed.type == "OPTION" if (listed := draft.get(product.cum_listing)) else None
        mismatched_by = [action_id for action_id, code in mismatches if code == product.code]
        yield NamingEvidence(action, named, due, earlier, codes, is_option, mismatched_by)


def _open_mismatches(draft: Draft, venue: str, day: date) -> Iterator[tuple[str, str]]:
    """Those of actions that had gone ex by that day: each one's id, and the code that it left the product with."""
    for record in draft.actions():
        codes = {one.product for one in record.review.findings if (one.check, one.status) == ("MISMATCH", "OPEN")}
        for product, expected in published_products(record) if codes else ():
            is_earlier = expected.ex_date <= day and (record.action.last_cum_date or day) < day
            if product.code in codes and expected.venue == venue and is_earlier:
                yield record.action.action_id, product.destination(draft).code


def of_ex_close(draft: Draft, record: ActionRecord) -> ExCloseEvidence | None:
    action = record.action
    assert action.last_cum_date and action.ex_date
    if any(one.rulebook.adjusts_late(one.action) for one in draft.same_day(action)):
        return None  # the share went ex before the contracts did
    if not concerns_all(action.terms):
        return None
    new_isins = [isin for one in reversed(draft.same_day(action)) if (isin := one.action.new_isin)]
    ex_closes = (draft.get(CloseKey(under(action.market, isin), action.ex_date)) for isin in (*new_isins, None))
    cum, ex = draft.get(CloseKey(action.market, action.last_cum_date)), next(filter(None, ex_closes), None)
    if not (cum and ex and (rate := currency.fixed_rate(cum.close.currency, ex.close.currency))):
        return None
    implied = _through(draft.same_day(action), Fraction(cum.close.price), cum.close.currency)
    return ExCloseEvidence(ex.close, implied * rate) if implied else None


def published_from(draft: Draft, record: ActionRecord, pricing: Pricing) -> Published | None:
    """The close that the standing series came from, if they came from this day's."""
    action, review, published = record.action, record.review, record.adjustment
    found = review.published_close and Published(review.published_close, review.published_factors)
    if not found and review.placements and published and published.factor and published.workings.close:
        day = [factor for r in draft.same_day(action) if r.adjustment and (factor := r.adjustment.factor)]
        found = Published(published.workings.close, tuple(dict.fromkeys([published.factor, *accumulate(day, mul)])))
    if not found or (found.close.market, found.close.date) != (action.market, action.last_cum_date):
        return None
    return found if pricing.needs_close or _has_lepos(draft, action) else None


def has_listed_ex_date(draft: Draft, action: Action) -> bool:
    venues = {action.venue, under(action.venue, action.new_isin)}
    return any(key.venue in venues and key.day >= (action.ex_date or date.max) for key in draft.keys(ListingKey))


def _previous_price(draft: Draft, action: Action, cum: date) -> EarlierPrice | None:
    earlier = [key for key in draft.keys(CloseKey) if key.market == action.market and key.day < cum]
    if not (previous := earlier and draft.get(max(earlier))):
        return None
    close = previous.close
    confirmed = (r for r in draft.actions() if r.action.status == "CONFIRMED")
    since = [r for r in confirmed if close.date < (r.action.ex_date or cum) <= cum]
    # Each venue has its own action for one event, and the share's price moves only once.
    venue = min({r.action.venue for r in since}, key=lambda venue: (venue != action.venue, venue), default=None)
    in_order = [r for r in since if r.action.venue == venue]
    in_order.sort(key=lambda r: (r.action.ex_date, r.action.sequence))
    expected = _through(in_order, Fraction(close.price), close.currency)
    return EarlierPrice(close, expected) if expected else None


def _through(records: Iterable[ActionRecord], price: Fraction, price_currency: str) -> Fraction | None:
    """The share's price after these actions. A regular dividend comes off too, though contracts ignore it."""
    for record in records:
        action = record.action
        regular = Fraction(getattr(action.terms, "regular_dividend", Decimal(0)))
        if regular and (rate := currency.exact_rate(price_currency, action.currency, action)):
            price -= regular / rate
        if isinstance(action.terms, Takeover | SpinOffBasket) or price <= 0:
            return None
        if (after := moved_by(record, price, price_currency)) is None:
            return None
        price = after
    return price


def _uses_fx_rate(draft: Draft, pricing: Pricing) -> bool | None:
    """None until the inputs that might need it are there."""
    action = pricing.action
    needed: list[str | None] = []
    if pricing.methods & {"SUBTRACT", "DELIVERABLE"}:
        needed += [listing.currency for listing in _listings(draft, action)] or [None]
    if pricing.method == "RATIO":
        if needs_close(action.terms) or _has_lepos(draft, action):
            needed.append(pricing.close.close.currency if pricing.close else None)
        if other_share(action):
            needed.append(pricing.other_close.close.currency if pricing.other_close else None)
    if pricing.ends_at_close:
        needed.append(pricing.close.close.currency if pricing.close else None)
    if any(given and not currency.fixed_rate(given, action.currency) for given in needed):
        return True
    return None if None in needed else False


def _listings(draft: Draft, action: Action, of_type: str | None = None) -> Iterator[Listing]:
    for key in draft.listings_on(action.venue, action.last_cum_date):
        if (listed := draft.get(key)) and of_type in (None, listed.type) and (listing := draft.get(key.chain)):
            yield listing


def _has_lepos(draft: Draft, action: Action) -> bool:
    outlines = map(draft.get, draft.listings_on(action.venue, action.last_cum_date))
    return any(listed and listed.has_lepos for listed in outlines)


def _came_first(one: ActionRecord, other: ActionRecord) -> bool:
    """Actions from state format 1 have no arrival, so the offset of their latest revision stands in."""
    return (one.review.arrival, one.source.offset) < (other.review.arrival, other.source.offset)
