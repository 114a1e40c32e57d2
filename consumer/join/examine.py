"""Runs the checks that read a product's series. Chains are large, so each looks again only on new evidence."""

from collections.abc import Iterable
from datetime import date

from consumer.checks.comparison import Comparison, ContractTerms, Expected, compare
from consumer.checks.evidence import ListingEvidence, NextDayEvidence
from consumer.checks.table import BY_EVIDENCE, look_at
from consumer.join.findings import Seen, standing
from consumer.join.places import destination, listings_from, next_last_cum_date
from consumer.join.pricing import Pricing
from consumer.join.state import ActionRecord, ChainKey, Compared, Draft, ListingKey, ListingRecord, reviewed
from consumer.messages.inputs import Action, Listing


def seen_in(evidence: object, product: str | None = None) -> Seen:
    return {(check, product): message for check, message in look_at(evidence).items()}


def examine_listings(draft: Draft, record: ActionRecord, pricing: Pricing) -> tuple[ActionRecord, Seen]:
    """Each product's listing of the last cum day."""
    action, seen, examined = record.action, Seen(), {}
    assert action.last_cum_date
    for code in (product.code for product in action.products if not product.discontinue):
        place = (action.venue, code, action.last_cum_date)
        if (listed := draft.get(ListingKey(*place))) is None:
            continue
        previous = max((day for day in draft.listing_days(*place[:2]) if day < action.last_cum_date), default=None)
        earlier = previous and draft.get(ListingKey(action.venue, code, previous))
        between = _actions_between(draft, action, code, previous) if previous else []
        rounds = _rounds_to_the_listing(pricing)
        effects = [(r.action.action_id, r.products[code].status, r.products[code].series_events) for r in between]
        revisions = (listed.source.revision, earlier and earlier.source.revision)
        examined[code] = f"{action.venue} {action.last_cum_date} {previous} {revisions} {effects} {rounds}"
        listing = draft.get(ChainKey(*place)) if examined[code] != record.review.examined.get(code) else None
        if listing is None:
            seen |= _as_before(record, ListingEvidence, code)
            continue
        record = _note_resent(draft, record, listing)
        seen |= seen_in(_evidence(draft, record, listing, listed, previous, between, rounds), code)
    return reviewed(record, examined=examined), seen


def reconcile_listings(draft: Draft, record: ActionRecord) -> tuple[ActionRecord, Seen]:
    """Each published product's first listing from the ex date on, against what the day's actions leave standing."""
    action, seen, compared = record.action, Seen(), {}
    for code, placement in record.review.placements.items():
        day = [r for r in draft.same_day(action) if code in r.review.placements] or [record]
        series_events = tuple(r.products[code].series_events for r in day)
        target, old = destination(draft, record, code), record.review.compared.get(code)
        last = next_last_cum_date(draft, action, placement.ex_date, {code, target.code})
        first = next((key for key in listings_from(draft, target.places, placement.ex_date) if key.day <= last), None)
        listed = first and draft.get(first)
        now = (
            Compared(day=first.day, revision=listed.source.revision, series_events=series_events)
            if first and listed
            else None
        )
        if old and old.series_events == series_events and (now is None or now == old or now.day > old.day):
            compared[code] = old
            seen |= _as_before(record, NextDayEvidence, code)
            continue
        cum = draft.get(ChainKey(placement.venue, code, placement.last_cum_date))
        listing = first and draft.get(ChainKey(*first[:3]))
        if now and cum and listing and (expected := _after(draft, Expected.as_listed(cum.series), day, code)):
            compared[code] = now
            seen |= seen_in(NextDayEvidence(listing, compare(expected, listing.series, listing.date)), code)
    return reviewed(record, compared=compared), seen


def _evidence(
    draft: Draft,
    record: ActionRecord,
    listing: Listing,
    listed: ListingRecord,
    previous: date | None,
    between: list[ActionRecord],
    rounds: bool,
) -> ListingEvidence:
    outline = previous and draft.get(ListingKey(listing.venue, listing.product, previous))
    # Most listings have the series of the day before. With open interest, no check then needs to read those.
    is_alike = (
        outline and listed.digest and outline.digest == listed.digest and listed.has_open_interest and not between
    )
    earlier = draft.get(ChainKey(listing.venue, listing.product, previous)) if previous and not is_alike else None
    comparison: Comparison | None = None
    was_open = listed.was_open
    renamed = any(placement.new_code for r in between if (placement := r.review.placements.get(listing.product)))
    if (
        earlier
        and not renamed
        and (expected := _after(draft, Expected.as_listed(earlier.series), between, listing.product))
    ):
        comparison = compare(expected, listing.series, listing.date)
        was_open = was_open or any(earlier.series.outliving(listing.date).open_interest)
    resent = record.review.resent.get(listing.product)
    return ListingEvidence(
        listing=listing,
        rounds_strikes_to=listing.strike_decimals if rounds and not listing.strike_tick else None,
        previous_date=previous,
        since_previous=comparison,
        was_open=was_open,
        dropped=listed.dropped,
        resent_adjusted=resent[2] if resent and resent[:2] == (listing.date, listing.revision) else None,
    )


def _after(draft: Draft, expected: Expected, records: Iterable[ActionRecord], code: str) -> Expected | None:
    """None if one of the actions has yet to say what it does to the product."""
    for record in records:
        product = record.products[code]
        if product.series and (series := draft.standing(record.action.action_id, code)):
            expected = expected.after(series)
        elif product.series or product.status in ("WAITING", "HELD"):
            return None
    return expected


def _actions_between(draft: Draft, action: Action, code: str, previous: date) -> list[ActionRecord]:
    assert action.last_cum_date
    found = [
        record
        for record in draft.actions()
        if (record.action.venue, record.action.status) == (action.venue, "CONFIRMED")
        and code in record.products
        and previous < (record.action.ex_date or previous) <= action.last_cum_date
    ]
    return sorted(found, key=lambda record: (record.action.ex_date, record.action.sequence))


def _note_resent(draft: Draft, record: ActionRecord, listing: Listing) -> ActionRecord:
    """Once a corrected listing is applied, the ledger no longer shows that it echoed our terms. So remember that."""
    code, placement = listing.product, record.review.placements.get(listing.product)
    if not placement or placement.last_cum_date != listing.date or placement.listing_revision == listing.revision:
        return record
    chain = listing.series
    listed = dict(
        zip(chain.series_id, map(ContractTerms, chain.strike, chain.contract_size, chain.deliverable), strict=True)
    )
    day = [series for r in draft.same_day(record.action) if (series := draft.standing(r.action.action_id, code))]
    for series in (series for series in day if len(series) == len(day[0])):
        old, new = day[0].before, series.after
        for row, (old_id, new_id) in enumerate(zip(old.series_id, new.series_id, strict=True)):
            before, after = (ContractTerms(t.strike[row], t.contract_size[row], t.deliverable[row]) for t in (old, new))
            if before != after and after == listed.get(new_id, listed.get(old_id)):
                return reviewed(record, resent=record.review.resent | {code: (listing.date, listing.revision, old_id)})
    return record


def _rounds_to_the_listing(pricing: Pricing) -> bool:
    book, restrikes = pricing.rulebook, pricing.method == "SUBTRACT" or pricing.factor not in (None, 1)
    return restrikes and book.strike_decimals == "listing" and not book.strike_tick


def _as_before(record: ActionRecord, evidence: type, code: str) -> Seen:
    subjects = {(check.name, code) for check in BY_EVIDENCE[evidence]}
    return {subject: message for subject, message in standing(record).items() if subject in subjects}
