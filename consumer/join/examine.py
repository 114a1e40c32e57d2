"""Runs the checks of each product. Chains are large, so those that read one look again only on new evidence."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction

from consumer.checks.comparison import Comparison, Expected, beyond_a_listing, compare, echoed
from consumer.checks.evidence import ListingEvidence, NextDayEvidence, PricingEvidence, ProductEvidence
from consumer.checks.table import BY_EVIDENCE, look_at
from consumer.join.action_product import ActionProduct, named_products, published_products
from consumer.join.findings import Seen, standing
from consumer.join.keys import ChainKey, ListingKey
from consumer.join.lateness import next_last_cum_date
from consumer.join.pricing import Pricing
from consumer.join.records import ActionRecord, Compared, ExpectedListing, reviewed
from consumer.join.state import Draft
from consumer.messages.chain import Chain
from consumer.messages.inputs import Action, Listing
from consumer.messages.terms import Takeover, concerns_all
from consumer.rules.currency import exact_rate

_NOTHING = Expected.as_listed(Chain.of([]))


def seen_in(evidence: object, product: str | None = None) -> Seen:
    return {(check, product): message for check, message in look_at(evidence).items()}


def examine_listings(draft: Draft, record: ActionRecord, pricing: Pricing) -> tuple[ActionRecord, Seen]:
    """Each product's listing of the last cum day."""
    seen, examined, resent = Seen(), {}, dict(record.review.resent)
    for product, named in named_products(record):
        key, code = product.cum_listing, product.code
        if named.discontinue or (listed := draft.get(key)) is None:
            continue
        previous = max((day for day in draft.listing_days(*key[:2]) if day < key.day), default=None)
        earlier = previous and draft.get(key._replace(day=previous))
        between = _actions_between(draft, key, previous) if previous else []
        rounds = _rounds_to_the_listing(product, pricing)
        revisions = (listed.source.revision, earlier and earlier.source.revision)
        examined[code] = f"{key.venue} {key.day} {previous} {revisions} {[one.effect for one in between]} {rounds}"
        if closes_out := product.method == "CLOSE_OUT" and not pricing.rulebook.ends_at_close("CLOSE_OUT"):
            examined[code] += f" closed out by revision {record.action.revision}"  # which gives the offer
        if examined[code] == product.examined or (listing := draft.get(key.chain)) is None:
            seen |= _as_before(product, ListingEvidence)
            continue
        if echo := _echo_of_our_terms(draft, product, listing) or product.resent:
            resent[code] = echo
        # Most listings have the series of the day before. With open interest, no check then needs to read those.
        is_alike = earlier and listed.digest and earlier.digest == listed.digest and listed.has_open_interest
        before = draft.get(key._replace(day=previous).chain) if previous and (between or not is_alike) else None
        renamed = any(one.expected and one.expected.new_code for one in between)
        terms = _after(draft, Expected.as_listed(before.series), between) if before and not renamed else None
        lives_on = before and terms and not terms.ended and any(before.series.outliving(key.day).open_interest)
        was_open = listed.was_open or bool(lives_on)
        evidence = ListingEvidence(
            listing=listing,
            rounds_strikes_to=listing.strike_decimals if rounds and not listing.strike_tick else None,
            previous_date=previous,
            since_previous=compare(terms, listing.series, key.day) if terms else None,
            was_open=was_open,
            dropped=listed.dropped,
            resent_adjusted=echo[2] if echo and echo[:2] == (listing.date, listing.revision) else None,
            closes_out=closes_out,
            cash_offer=_cash_offer(record.action, listing.currency),
        )
        seen |= seen_in(evidence, code)
    return reviewed(record, examined=examined, resent=resent), seen


def examine_outcome(draft: Draft, record: ActionRecord, pricing: Pricing | None) -> Seen:
    """What came of the factor and of each product. This evidence is kept for good."""
    action, seen = record.action, Seen()

    def is_open(key: ListingKey) -> bool:
        return (listed := draft.get(key)) is not None and listed.has_open_interest

    if pricing:
        others = {key.product for key in draft.listings_on(action.venue, action.last_cum_date) if is_open(key)}
        unnamed = sorted(others - {named.code for named in action.products}) if concerns_all(action.terms) else []
        seen = seen_in(
            PricingEvidence(pricing.impossible, action.sequence, pricing.is_first, pricing.warnings, unnamed)
        )
    for product, named in named_products(record) if action.status != "WITHDRAWN" else ():
        code, remarks = product.code, product.outcome.warnings
        days = draft.listing_days(action.venue, code) if named.discontinue else []
        still_open = bool(days) and is_open(ListingKey(action.venue, code, days[-1]))
        if remarks or still_open:
            cause = remarks[0] if remarks and product.outcome.status == "HELD" else None
            seen |= seen_in(ProductEvidence(code, cause, remarks, still_open), code)
    return seen


def reconcile_listings(draft: Draft, record: ActionRecord) -> tuple[ActionRecord, Seen]:
    """Each published product's first listing from the ex date on, against what the day's actions leave standing."""
    seen, compared = Seen(), {}
    for product, expected in published_products(record):
        day = [one for one in product.same_day(draft) if one.expected or one.is_pending] or [product]
        cum = ChainKey(expected.venue, product.code, expected.last_cum_date)
        against, found = _reconcile(draft, product, expected, day, cum)
        # Whether held series are out depends on whether they came before the hold's evidence. So their agreement counts
        # once the hold is over, unless it could not be shown again. That subscribers hold wrong terms is said at once.
        is_put_off = ("RECONCILED", product.code) in found and cum in draft and any(one.held_hash for one in day)
        if against and not is_put_off:
            compared[product.code] = against
            seen |= found
    return reviewed(record, compared=compared), seen


def _reconcile(
    draft: Draft, product: ActionProduct, expected: ExpectedListing, day: list[ActionProduct], cum_key: ChainKey
) -> tuple[Compared | None, Seen]:
    """`day` is the product in each of the day's actions that restates it, or has yet to."""
    code, target, old = product.code, product.destination(draft), product.compared
    series_events = tuple(one.outcome.series_events for one in day)
    last = next_last_cum_date(draft, product.record.action, expected.ex_date, {code, target.code})
    first = next((key for key in draft.listings_from(target.listed_as, expected.ex_date) if key.day <= last), None)
    now = None
    if first and (listed := draft.get(first)):
        now = Compared(day=first.day, revision=listed.source.revision, series_events=series_events)
    if old and old.series_events == series_events and (now is None or now == old or now.day > old.day):
        return old, _as_before(product, NextDayEvidence)
    listing = first and draft.get(first.chain)
    if now and cum_key in draft and listing and (comparison := _compare_with_the_day(draft, cum_key, day, listing)):
        reminder = product.record.rulebook.dates_reminder(product.record.action)
        unseen = beyond_a_listing(series for one in day if (series := one.standing(draft)))
        return now, seen_in(NextDayEvidence(listing, comparison, reminder, unseen), code)
    return None, {}


def _compare_with_the_day(draft: Draft, cum: ChainKey, day: list[ActionProduct], listing: Listing) -> Comparison | None:
    """The last cum day's listing only adds which series had open interest. So it is not read if all of them agree."""
    if (restated := _after(draft, _NOTHING, day)) is None:
        return None
    if 0 < (found := compare(restated, listing.series, listing.date)).agreeing == len(restated.expiry):
        return found
    listed = draft.get(cum)
    terms = listed and _after(draft, Expected.as_listed(listed.series), day)
    return compare(terms, listing.series, listing.date) if terms else None


def _after(draft: Draft, terms: Expected, steps: Iterable[ActionProduct]) -> Expected | None:
    """The series after these actions. None if one of them has yet to say what it does to the product."""
    for product in steps:
        if product.outcome.series and (series := product.standing(draft)):
            terms = terms.after(series.take([]) if product.is_relisted(series) else series)
        elif product.outcome.series or product.outcome.status in ("WAITING", "HELD"):
            return None
    return terms


def _actions_between(draft: Draft, key: ListingKey, previous: date) -> list[ActionProduct]:
    found = [
        record
        for record in draft.actions()
        if (record.action.venue, record.action.status) == (key.venue, "CONFIRMED")
        and key.product in record.products
        and previous < (record.action.ex_date or previous) <= key.day
    ]
    found.sort(key=lambda record: (record.action.ex_date, record.action.sequence))
    return [ActionProduct(record, key.product) for record in found]


def _echo_of_our_terms(draft: Draft, product: ActionProduct, listing: Listing) -> tuple[date, int, str] | None:
    """Once a corrected listing is applied, the ledger no longer shows that it echoed our terms. So that is stored."""
    expected = product.expected
    if not expected or expected.last_cum_date != listing.date or expected.listing_revision == listing.revision:
        return None
    day = [series for one in product.same_day(draft) if (series := one.standing(draft))]
    for series in day:
        if len(series) == len(day[0]) and (series_id := echoed(day[0], series, listing.series)):
            return listing.date, listing.revision, series_id
    return None


def _cash_offer(action: Action, currency: str) -> Fraction | None:
    terms, rate = action.terms, exact_rate(currency, action.currency, action)
    return Fraction(terms.cash) / rate if rate and isinstance(terms, Takeover) and not terms.offered else None


def _rounds_to_the_listing(product: ActionProduct, pricing: Pricing) -> bool:
    book, method = pricing.rulebook, product.method
    restrikes = method == "SUBTRACT" or pricing.factor_of(method, "OPTION") not in (None, 1)
    return restrikes and book.strike_decimals == "listing" and not book.strike_tick


def _as_before(product: ActionProduct, evidence: type) -> Seen:
    subjects = {(check.name, product.code) for check in BY_EVIDENCE[evidence]}
    return {subject: message for subject, message in standing(product.record).items() if subject in subjects}
