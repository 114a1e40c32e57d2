"""Whether adjusted contracts have traded, and whether a change may still be made to them."""

from dataclasses import dataclass, field
from datetime import date

from consumer.checks.comparison import Expected, compare
from consumer.checks.table import TOO_LATE
from consumer.join.action_product import ActionProduct, published_products
from consumer.join.keys import ChainKey, ListingKey
from consumer.join.records import ActionRecord, ExpectedListing, reviewed, revised
from consumer.join.state import Draft
from consumer.messages.inputs import Action, Listing
from consumer.messages.restatement import Restatement


@dataclass
class Lateness:
    """The judge of one input's late changes."""

    draft: Draft
    permits_used: set[str] = field(default_factory=set)
    """The ids of the actions whose `TOO_LATE` decision has let a change through."""
    completing: set[str] = field(default_factory=set)
    """The ids of those whose change was let through before a failover, and reached the mirror only in part."""

    def allows(
        self, product: ActionProduct, old: Restatement | None, new: Restatement | None, to: ExpectedListing | None
    ) -> bool:
        """`new` would stand in place of `old`, and be listed at `to`."""
        day = [product, *product.same_day(self.draft)]
        if (not (old and new) or old.after != new.after) and _is_carried_on(product, day):
            return True  # the listings show only the day's last result, and that is judged in its turn
        if any(one.record.action.action_id in self.completing for one in day):
            return True
        if self._listings_agree(product, old, new, to):
            return True
        permits = {one.record.action.action_id for one in day if _has_permit(one.record)}
        self.permits_used |= permits
        return bool(permits)

    def _listings_agree(
        self, product: ActionProduct, old: Restatement | None, new: Restatement | None, to: ExpectedListing | None
    ) -> bool:
        """The old terms before the ex date, which may have moved, and the new ones from then on."""
        draft, was = self.draft, product.expected
        if was is None or product.is_relisted(old):
            return False
        home, ex_date = (was.venue, product.code), to.ex_date if new and to else date.max
        expected_at = product.destination(draft, to).listed_as if new and to else []
        unadjusted, adjusted = self._expectations(to or was, product.code, old, new)
        anywhere = dict.fromkeys([home, *product.destination(draft).listed_as, *expected_at])
        first = min(was.ex_date, ex_date)
        last = next_last_cum_date(draft, product.record.action, first, {code for _, code in anywhere})
        agreeing = 0
        for key in draft.listings_from(anywhere, first):
            listed_as, is_ex = (key.venue, key.product), key.day >= ex_date
            listing = draft.get(key.chain)
            if listing is None or key.day > last or (is_ex and listed_as == home and home not in expected_at):
                continue  # after a change of code, the old one lists new standard series
            if listed_as not in (expected_at if is_ex else [home]):
                return False
            found = [compare(terms, listing.series, key.day) for terms in (adjusted if is_ex else unadjusted)]
            if not all(comparison.agrees for comparison in found):
                return False
            count = sum(comparison.agreeing for comparison in found)
            if old and key.day >= was.ex_date and _fits_better(old, count, listing):
                return False
            agreeing += count
        return agreeing > 0

    def _expectations(
        self, source: ExpectedListing, code: str, old: Restatement | None, new: Restatement | None
    ) -> tuple[list[Expected], list[Expected]]:
        cum = self.draft.get(ChainKey(source.venue, code, source.last_cum_date))
        open_ids = set(cum.series.open_ids()) if cum else set()
        kept = set(new.before.series_id) if new else set()
        dropped = old.take([row for row, one in enumerate(old.before.series_id) if one not in kept]) if old else None
        reverted = [Expected(dropped.before, dropped.expiry, dropped.right, open_ids)] if dropped else []
        if not new:
            return reverted, []
        before = Expected(new.before, new.expiry, new.right, open_ids)
        return [before], [before.after(new), *reverted]


def next_last_cum_date(draft: Draft, action: Action, first: date, codes: set[str]) -> date:
    """A listing after this day also shows what a later action did."""
    others = (record.action for record in draft.actions() if record.action.action_id != action.action_id)
    later = (
        other.last_cum_date
        for other in others
        if (other.venue, other.status) == (action.venue, "CONFIRMED") and codes & {p.code for p in other.products}
    )
    return min((day for day in later if day and day >= first), default=date.max)


def mark_products_traded(draft: Draft, record: ActionRecord) -> ActionRecord:
    """Judged by what was published, not by the action: a revision that moves the ex date may itself be too late."""
    newest = max((key.day for key in draft.keys(ListingKey)), default=date.min)
    for product, expected in published_products(record):
        if not expected.traded and expected.ex_date <= newest:
            anywhere = [*product.destination(draft).listed_as, (expected.venue, product.code)]
            if draft.listings_from(anywhere, expected.ex_date):
                marked = {product.code: revised(expected, traded=True)}
                record = reviewed(record, placements=record.review.placements | marked)
    return record


def mark_traded(draft: Draft, record: ActionRecord) -> ActionRecord:
    """The products, and the action as a whole: it has traded once it is adjusted, and any of its products has."""
    if not record.review.placements and (expected := _expected_in_format_1(record)):
        record = reviewed(record, placements=expected)
    record, published = mark_products_traded(draft, record), record.adjustment
    if record.traded or published is None or published.status != "ADJUSTED" or published.ex_date is None:
        return record
    homes = [(published.venue, product.product) for product in published.products]
    traded = record.any_product_traded or draft.listings_from(homes, published.ex_date)
    return revised(record, traded=True) if traded else record


def _expected_in_format_1(record: ActionRecord) -> dict[str, ExpectedListing]:
    published = record.adjustment
    standing = [code for code, outcome in record.products.items() if outcome.stands]
    if not (standing and published and published.last_cum_date and published.ex_date):
        return {}
    revisions = {source.input: source.revision for source in published.sources}
    shared = published.model_dump(include={"venue", "last_cum_date", "ex_date", "new_isin"})
    return {
        code: ExpectedListing(listing_revision=revisions.get(f"listing {code}", 1), traded=record.traded, **shared)
        for code in standing
    }


def _fits_better(standing: Restatement, agreeing: int, listing: Listing) -> bool:
    """Among evenly spaced strikes, wrong terms find most of their series too. What stands then finds more."""
    terms = Expected(standing.after, standing.expiry, standing.right, ())
    found = compare(terms, listing.series, listing.date)
    return standing.heading.method != "CLOSE_OUT" and found.agrees and found.agreeing > agreeing


def _is_carried_on(product: ActionProduct, day: list[ActionProduct]) -> bool:
    later = (one for one in day if one.record.action.sequence > product.record.action.sequence)
    return any(one.expected and not one.held_hash for one in later)


def _has_permit(record: ActionRecord) -> bool:
    return any((finding.check, finding.status) == (TOO_LATE, "ACCEPTED") for finding in record.review.findings)
