"""One product of one action. The state spreads it over seven mappings, and the join reads them through this object."""

from datetime import date
from typing import NamedTuple

from consumer.join.keys import ListingKey, under
from consumer.join.records import ActionRecord, Compared, ExpectedListing, ProductRecord
from consumer.join.state import Draft
from consumer.messages.events import ProductEventType
from consumer.messages.inputs import Product
from consumer.messages.restatement import Restatement
from consumer.messages.values import Method

WIND_DOWN: tuple[ProductEventType, ...] = ("HALTED", "DISCONTINUED")
_UNTOUCHED = ProductRecord()


class Destination(NamedTuple):
    """Where a product will be listed once it has been adjusted: perhaps under a new ISIN, or a new code."""

    venue: str
    code: str
    new_isin: str | None

    @property
    def listed_as(self) -> list[tuple[str, str]]:
        """The venue and the product in its listings' keys. A feed that keeps the old ISIN counts too."""
        return list(dict.fromkeys([(under(self.venue, self.new_isin), self.code), (self.venue, self.code)]))


class ActionProduct(NamedTuple):
    record: ActionRecord
    code: str

    @property
    def named(self) -> Product | None:
        """What the notice says of it. None if the action's latest revision does not name it."""
        return next((product for product in self.record.action.products if product.code == self.code), None)

    @property
    def method(self) -> Method:
        rulebook, action = self.record.rulebook, self.record.action
        return rulebook.methods_for(action).get(self.code) or rulebook.method_for(action)

    @property
    def outcome(self) -> ProductRecord:
        return self.record.products.get(self.code, _UNTOUCHED)

    @property
    def expected(self) -> ExpectedListing | None:
        """None unless series stand for it."""
        return self.record.review.placements.get(self.code)

    @property
    def held_hash(self) -> str | None:
        return self.record.review.frozen.get(self.code)

    @property
    def examined(self) -> str | None:
        return self.record.review.examined.get(self.code)

    @property
    def resent(self) -> tuple[date, int, str] | None:
        return self.record.review.resent.get(self.code)

    @property
    def compared(self) -> Compared | None:
        return self.record.review.compared.get(self.code)

    @property
    def wind_down(self) -> tuple[date, ...]:
        return self.record.wind_downs.get(self.code, ())

    @property
    def effect(self) -> tuple[str, str, int]:
        """It changes whenever the action does something else to the product."""
        return self.record.action.action_id, self.outcome.status, self.outcome.series_events

    @property
    def moves_to(self) -> str | None:
        """The ISIN that the action moves it to, which need not be where its share goes."""
        new_isin = self.record.action.new_isin
        stays = not new_isin or not (named := self.named) or named.keep_underlying or self.method == "CLOSE_OUT"
        return None if stays else new_isin

    def is_relisted(self, series: Restatement | None) -> bool:
        """Whether those, its standing series, were closed out while it goes on. Their ids now name new contracts."""
        return series is not None and series.heading.method == "CLOSE_OUT" and self.outcome.status == "ADJUSTED"

    @property
    def is_pending(self) -> bool:
        """Whether the action has yet to say what it does to the product."""
        return self.named is not None and self.outcome.status in ("WAITING", "HELD")

    @property
    def has_traded(self) -> bool:
        return expected.traded if (expected := self.expected) else self.record.traded and self.outcome.stands

    @property
    def is_winding_down(self) -> bool:
        """Whether it is an adjusted future that has a dated successor, and is not yet discontinued."""
        is_adjusted_future = self.outcome.status == "ADJUSTED" and self.outcome.type != "OPTION"
        unfinished = is_adjusted_future and len(self.wind_down) < len(WIND_DOWN)
        return bool(unfinished and (named := self.named) and named.successor_start)

    @property
    def cum_listing(self) -> ListingKey:
        action = self.record.action
        assert action.last_cum_date
        return ListingKey(action.venue, self.code, action.last_cum_date)

    def standing(self, draft: Draft) -> Restatement | None:
        return draft.standing(self.record.action.action_id, self.code)

    def same_day(self, draft: Draft) -> list["ActionProduct"]:
        """The product in each of the day's confirmed actions, in their order."""
        return [ActionProduct(record, self.code) for record in draft.same_day(self.record.action)]

    def destination(self, draft: Draft, expected: ExpectedListing | None = None) -> Destination:
        """Where the day's actions leave it. `expected` stands in for this action's own."""
        action, own = self.record.action, expected or self.expected
        assert own
        others = [one for one in self.same_day(draft) if one.record.action.action_id != action.action_id]
        steps = [*((one.record.action.sequence, one.expected) for one in others), (action.sequence, own)]
        found = Destination(own.venue, self.code, None)
        for _, step in sorted(steps, key=lambda pair: pair[0]):
            if step:
                found = Destination(own.venue, step.new_code or found.code, step.new_isin or found.new_isin)
        return found


def named_products(record: ActionRecord) -> list[tuple[ActionProduct, Product]]:
    """Those that the action names, each with what the notice says of it."""
    return [(ActionProduct(record, named.code), named) for named in record.action.products]


def published_products(record: ActionRecord) -> list[tuple[ActionProduct, ExpectedListing]]:
    """Those whose series stand, each with the listing that should show them."""
    return [(ActionProduct(record, code), expected) for code, expected in record.review.placements.items()]
