"""Checks of a product's listings: that of the last cum day, and the first from the ex date on."""

from consumer.checks.check import check
from consumer.checks.evidence import ListingEvidence, NextDayEvidence
from consumer.messages.columns import distinct
from consumer.messages.errors import a_few
from consumer.messages.values import plain


# In NSE's files no strike or lot changed without an action in 2.98 million series-days.
@check(
    when="A series with open interest has another strike, size or deliverable than in the previous listing or, if an "
    "action came between, than that action gave it. Or a corrected listing shows the terms that this action produced.",
    remedy="the listing must show the terms before this action, so correct it or accept it",
    holds="that product's series",
)
def terms_changed(it: ListingEvidence) -> str | None:
    which = f"revision {it.listing.revision} of the listing of {it.listing.date}"
    if it.resent_adjusted:
        return f"{which} already shows the adjusted terms, as for {it.resent_adjusted}"
    if changed := [one for one in it.since_previous.different if one.has_open_interest] if it.since_previous else []:
        return (
            f"in {which}, {len(changed)} series do not follow from {it.previous_date}: {a_few(changed, separator='; ')}"
        )
    return None


# There, no series with open interest went missing in 1.58 million series-days.
@check(
    when="A series that had open interest in the previous listing or revision is missing before its expiry; one has "
    "open interest and an expiry before the listing's date; or a product's open interest fell to zero while those "
    "series live on.",
    remedy="positions may be left unadjusted, so send the whole listing again if it is wrong",
)
def open_interest_gone(it: ListingEvidence) -> str | None:
    chain, day = it.listing.series, it.listing.date
    if missing := list(dict.fromkeys([*it.dropped, *(it.since_previous.missing if it.since_previous else ())])):
        return f"{len(missing)} series that had open interest are missing on {day}: {a_few(missing)}"
    if min(distinct(chain.expiry), default=day) < day:
        rows = zip(chain.series_id, chain.expiry, chain.open_interest, strict=True)
        if expired := [series_id for series_id, expiry, open_interest in rows if open_interest and expiry < day]:
            return f"{len(expired)} series have open interest on {day}, after their expiry: {a_few(expired)}"
    if it.was_open and not any(chain.outliving(day).open_interest):
        return f"all open interest has gone on {day}, though the series that had it live on"
    return None


@check(
    when="A `FUTURE` series with open interest settles at 0.",
    remedy="a feed may have sent 0 for no price, so correct the listing",
)
def zero_price(it: ListingEvidence) -> str | None:
    if it.listing.type != "FUTURE":
        return None
    chain = it.listing.series.outliving(it.listing.date)
    rows = zip(chain.series_id, chain.settlement_price, chain.open_interest, strict=True)
    if zero := [series_id for series_id, price, open_interest in rows if open_interest and price == 0]:
        return f"{len(zero)} series with open interest settled at 0: {a_few(zero)}"
    return None


@check(
    when="A standard strike that was never adjusted has more decimals than the listing's `strike_decimals`, to which "
    "the new strikes are rounded.",
    remedy="send the listing with the product's own strike_decimals",
)
def strike_decimals(it: ListingEvidence) -> str | None:
    places, chain = it.rounds_strikes_to, it.listing.series
    if places is None or not (finer := {x for x in distinct(chain.strike) if x and x != round(x, places)}):
        return None
    rows = zip(chain.strike, chain.flex, chain.lepo, chain.version, strict=True)
    if standard := [x for x, flex, lepo, version in rows if x and x in finer and not (flex or lepo or version)]:
        return f"new strikes are rounded to {places} decimals, but the listing has a strike of {plain(standard[0])}"
    return None


@check(
    when="The product's first listing on or after the ex date has another strike, size or deliverable than stands, or "
    "lacks a series that had open interest.",
    remedy="find out from the venue which is right, and correct the action, the close or the listing",
)
def mismatch(it: NextDayEvidence) -> str | None:
    found = it.comparison
    parts = (
        [f"{len(found.different)} series differ: {a_few(found.different, separator='; ')}"] if found.different else []
    )
    if found.still_open:
        parts.append(
            f"{len(found.still_open)} series that were closed out have open interest: {a_few(found.still_open)}"
        )
    if found.missing:
        parts.append(f"{len(found.missing)} series with open interest are missing: {a_few(found.missing)}")
    return (
        f"in the listing of {it.listing.date}, {found.agreeing} series agree, and {', and '.join(parts)}"
        if parts
        else None
    )


@check(when="That listing agrees with what stands.", remedy="", informs=True)
def reconciled(it: NextDayEvidence) -> str | None:
    found = it.comparison
    if not found.agrees:
        return None
    seen = f"has the adjusted terms of {found.agreeing} series" if found.agreeing else "has no series left to compare"
    return f"the listing of {it.listing.date} {seen}"
