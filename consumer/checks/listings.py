"""Checks of a product's listings: that of the last cum day, and the first from the ex date on."""

from decimal import Decimal
from fractions import Fraction

from consumer.checks.check import check
from consumer.checks.evidence import ListingEvidence, NextDayEvidence
from consumer.checks.found import Found, joined, some
from consumer.messages.columns import distinct
from consumer.rules.rounding import half_up

MOST_BELOW_INTRINSIC = Fraction("0.02")
STRIKES_AT_ONE_PRICE = 3
LEPO_STRIKE = Decimal("0.01")


@check(
    when="A series with open interest has another strike, size or deliverable than in the previous listing or, if an "
    "action came between, than that action gave it. Or a corrected listing shows the terms that this action produced.",
    remedy="the listing must show the terms before this action, so correct it or accept it",
    holds="that product's series",
)
def terms_changed(it: ListingEvidence) -> Found | None:
    which = Found("revision {} of the listing of {}", it.listing.revision, it.listing.date)
    if it.resent_adjusted:
        return Found("{} already shows the adjusted terms, as for {}", which, it.resent_adjusted)
    if it.since_previous and (changed := [one.shown() for one in it.since_previous.different if one.has_open_interest]):
        examples = some(changed, "; ")
        return Found("in {}, {} series do not follow from {}: {}", which, len(changed), it.previous_date, examples)
    return None


# In NSE's files, no series with open interest went missing in 1.58 million series-days.
@check(
    when="A series that had open interest in the previous listing or revision is missing before its expiry; one has "
    "open interest and an expiry before the listing's date; or a product's open interest fell to zero while those "
    "series live on.",
    remedy="positions may be left unadjusted, so send the whole listing again if it is wrong",
)
def open_interest_gone(it: ListingEvidence) -> Found | None:
    chain, day = it.listing.series, it.listing.date
    if missing := list(dict.fromkeys([*it.dropped, *(it.since_previous.missing if it.since_previous else ())])):
        return Found("{} series that had open interest are {} on {}: {}", len(missing), "missing", day, some(missing))
    if min(distinct(chain.expiry), default=day) < day:
        rows = zip(chain.series_id, chain.expiry, chain.open_interest, strict=True)
        if expired := [series_id for series_id, expiry, open_interest in rows if open_interest and expiry < day]:
            return Found(
                "{} series have open interest on {}, after their {}: {}", len(expired), day, "expiry", some(expired)
            )
    if it.was_open and not any(chain.outliving(day).open_interest):
        return Found("all open interest has gone on {}, though the series that had it live on", day)
    return None


@check(
    when="In a close-out at settlement prices, an option with open interest is below its intrinsic value at the cash "
    f"offer by over 2% of the offer. Or such options have {STRIKES_AT_ONE_PRICE} or more strikes, and all have one "
    "price above zero.",
    remedy="the contracts end at these prices, so send the listing with the venue's fair values, or accept it",
    holds="that product's series",
)
def close_out_price(it: ListingEvidence) -> Found | None:
    if not it.closes_out:
        return None
    chain, offer = it.listing.series.outliving(it.listing.date), it.cash_offer
    strikes, prices, low = set(), set(), []
    for row, (strike, price) in enumerate(zip(chain.strike, chain.settlement_price, strict=True)):
        if not (strike and chain.open_interest[row]) or price is None:
            continue
        strikes.add(strike)
        prices.add(price)
        if offer and not chain.deliverable[row]:
            intrinsic = (offer - Fraction(strike)) * (-1 if chain.right[row] == "PUT" else 1)
            if intrinsic - Fraction(price) > MOST_BELOW_INTRINSIC * offer:
                low.append(Found("{} at {} is worth {}", chain.series_id[row], price, half_up(intrinsic, 4)))
    if offer and low:
        return Found(
            "{} series settled below their value at the offer of {}: {}", len(low), half_up(offer, 4), some(low)
        )
    if len(strikes) >= STRIKES_AT_ONE_PRICE and len(prices) == 1 and all(prices):
        return Found("all {} strikes settled at {}", len(strikes), *prices)
    return None


@check(
    when=f"A strike of {LEPO_STRIKE} is not flagged `lepo`.",
    remedy="a low exercise price option keeps its strike and has its own size, so send the listing with the flag",
)
def lepo_flag(it: ListingEvidence) -> Found | None:
    if LEPO_STRIKE not in distinct(it.listing.series.strike):
        return None
    chain = it.listing.series.outliving(it.listing.date)
    rows = zip(chain.series_id, chain.strike, chain.lepo, strict=True)
    if bare := [series_id for series_id, strike, lepo in rows if strike == LEPO_STRIKE and not lepo]:
        return Found("{} series with a strike of {} lack the flag {}: {}", len(bare), LEPO_STRIKE, "lepo", some(bare))
    return None


@check(
    when="A `FUTURE` series with open interest settles at 0.",
    remedy="a feed may have sent 0 for no price, so correct the listing",
)
def zero_price(it: ListingEvidence) -> Found | None:
    if it.listing.type != "FUTURE":
        return None
    chain = it.listing.series.outliving(it.listing.date)
    rows = zip(chain.series_id, chain.settlement_price, chain.open_interest, strict=True)
    if zero := [series_id for series_id, price, open_interest in rows if open_interest and price == 0]:
        return Found("{} series with open interest settled at {}: {}", len(zero), 0, some(zero))
    return None


@check(
    when="A standard strike that was never adjusted has more decimals than the listing's `strike_decimals`, to which "
    "the new strikes are rounded.",
    remedy="send the listing with the product's own strike_decimals",
)
def strike_decimals(it: ListingEvidence) -> Found | None:
    places, chain = it.rounds_strikes_to, it.listing.series
    if places is None or not (finer := {x for x in distinct(chain.strike) if x and x != round(x, places)}):
        return None
    rows = zip(chain.strike, chain.flex, chain.lepo, chain.version, strict=True)
    if standard := [x for x, flex, lepo, version in rows if x and x in finer and not (flex or lepo or version)]:
        return Found("new strikes are rounded to {} decimals, but the listing has a strike of {}", places, standard[0])
    return None


@check(
    when="The product's first listing on or after the ex date has another strike, size or deliverable than stands, or "
    "lacks a series that had open interest.",
    remedy="find out from the venue which is right, and correct the action, the close or the listing",
)
def mismatch(it: NextDayEvidence) -> Found | None:
    found, parts = it.comparison, []
    if different := found.different:
        parts.append(Found("{} series differ: {}", len(different), some([one.shown() for one in different], "; ")))
    if ids := found.still_open:
        parts.append(Found("{} series that were {} have open interest: {}", len(ids), "closed out", some(ids)))
    if ids := found.missing:
        parts.append(Found("{} series with open interest are {}: {}", len(ids), "missing", some(ids)))
    if not parts:
        return None
    figures = it.listing.date, found.agreeing, joined(parts)
    return Found("in the listing of {}, {} series agree, and {}", *figures, advice=it.dates_reminder)


@check(when="That listing agrees with what stands. It says what it could not compare.", remedy="", informs=True)
def reconciled(it: NextDayEvidence) -> Found | None:
    found = it.comparison
    if not found.agrees:
        return None
    shown = Found("the adjusted terms of {} series", found.agreeing) if found.agreeing else "no series left to compare"
    agreed = Found("the listing of {} has {}", it.listing.date, shown)
    unlisted = [Found("{} series no longer listed", found.unlisted)] if found.unlisted else []
    unseen = [*it.beyond_a_listing, *unlisted]
    return Found("{}; not compared: {}", agreed, joined(unseen, ", ")) if unseen else agreed
