"""Where a product is listed once it has been adjusted: perhaps under a new ISIN, or a new code."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from consumer.join.state import ActionRecord, Draft, ExpectedListing, ListingKey, reviewed, revised, under
from consumer.messages.inputs import Action, Product

ListedAs = tuple[str, str]
"""The venue and the product of a listing's key."""


class Destination(NamedTuple):
    venue: str
    code: str
    new_isin: str | None

    @property
    def places(self) -> list[ListedAs]:
        """A feed that goes on listing the product under the old ISIN counts too."""
        return list(dict.fromkeys([(under(self.venue, self.new_isin), self.code), (self.venue, self.code)]))


def moves_to(record: ActionRecord, product: Product) -> str | None:
    """The ISIN that the action moves this product to."""
    action = record.action
    if not action.new_isin or product.keep_underlying or record.rulebook.method_for(action) == "CLOSE_OUT":
        return None
    return action.new_isin


def destination(draft: Draft, record: ActionRecord, code: str, placement: ExpectedListing | None = None) -> Destination:
    """Where the day's actions leave the product. `placement` stands in for this action's own."""
    placement = placement or record.review.placements[code]
    found = Destination(placement.venue, code, None)
    others = [other for other in draft.same_day(record.action) if other.action.action_id != record.action.action_id]
    steps = [(other.action.sequence, other.review.placements.get(code)) for other in others]
    for _, step in sorted([*steps, (record.action.sequence, placement)], key=lambda pair: pair[0]):
        if step:
            found = Destination(found.venue, step.new_code or found.code, step.new_isin or found.new_isin)
    return found


def listings_from(draft: Draft, places: Iterable[ListedAs], first: date) -> list[ListingKey]:
    """Those dated `first` or later, oldest first. On one day, they come in the order of the places."""
    keys = [ListingKey(*place, day) for place in places for day in draft.listing_days(*place) if day >= first]
    return sorted(keys, key=lambda key: key.day)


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
    placements = {}
    for code, placement in record.review.placements.items():
        places = [] if placement.traded else [*destination(draft, record, code).places, (placement.venue, code)]
        placements[code] = (
            revised(placement, traded=True) if listings_from(draft, places, placement.ex_date) else placement
        )
    return reviewed(record, placements=placements)


def mark_traded(draft: Draft, record: ActionRecord) -> ActionRecord:
    """The products, and the action as a whole: it has traded once it is adjusted, and any of its products has."""
    record = reviewed(record, placements=record.review.placements or _placements_of_format_1(record))
    record, published = mark_products_traded(draft, record), record.adjustment
    placements = record.review.placements
    if published is None or published.status != "ADJUSTED" or published.ex_date is None:
        return record
    places = [(published.venue, product.product) for product in published.products]
    traded = any(p.traded for p in placements.values()) or bool(listings_from(draft, places, published.ex_date))
    return revised(record, traded=True) if traded and not record.traded else record


def has_traded(record: ActionRecord, code: str) -> bool:
    placement = record.review.placements.get(code)
    return placement.traded if placement else record.traded and code in record.products and record.products[code].stands


def _placements_of_format_1(record: ActionRecord) -> dict[str, ExpectedListing]:
    published = record.adjustment
    if not (published and published.last_cum_date and published.ex_date):
        return {}
    revisions = {source.input: source.revision for source in published.sources}
    return {
        code: ExpectedListing(
            venue=published.venue,
            last_cum_date=published.last_cum_date,
            ex_date=published.ex_date,
            listing_revision=revisions.get(f"listing {code}", 1),
            new_isin=published.new_isin,
            traded=record.traded,
        )
        for code, product in record.products.items()
        if product.stands
    }
