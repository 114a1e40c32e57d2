"""What is remembered of one ISIN: small records, so that an input rewrites only its own."""

from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

from pydantic import Field

from consumer.join.keys import ListingKey
from consumer.messages.events import Adjustment, Finding, ProductEvent, ProductStatus, Source, Status
from consumer.messages.inputs import Action, Close, Listing
from consumer.messages.notes import Watch
from consumer.messages.restatement import Restatement
from consumer.messages.values import FIRST_DAY, Figure, Model, ProductType
from consumer.rules.rulebook import Rulebook


class CloseRecord(Model):
    close: Close
    source: Source


class ListingRecord(Model):
    """What can be said of a listing without its series. It counts only those that outlive its date."""

    type: ProductType
    has_open_interest: bool
    has_lepos: bool
    source: Source
    dropped: tuple[str, ...] = ()
    """Series that had open interest in an earlier revision, and are not in this one."""
    was_open: bool = False
    """An earlier revision had open interest."""
    digest: str | None = None
    """Of its series' ids, ISINs and terms. Listings with one digest differ only in prices, open interest and flags."""


@dataclass(frozen=True)
class Ledger:
    """The series events of one action and product that subscribers hold."""

    standing: Restatement | None = None
    reversed_at: dict[str, int] = field(default_factory=dict)
    """The last revision of each series that no longer stands."""


class ProductRecord(Model):
    status: ProductStatus = "WAITING"
    type: ProductType | None = None
    factor: Figure | None = None
    series: int = 0
    series_events: int = 0
    waiting_for: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    basis: str | None = None
    """The input hash: of all that the series were computed from. While it holds, they are not computed again."""

    @property
    def stands(self) -> bool:
        """Whether subscribers hold new terms for it. Those of a close-out end the product."""
        return self.status == "ADJUSTED" or self.series > 0


class ExpectedListing(Model):
    """What a product's standing series came from, and where and when the venue will list them."""

    venue: str
    last_cum_date: date
    ex_date: date
    listing_revision: int
    new_isin: str | None = None
    new_code: str | None = None
    last_expiry: date | None = None
    traded: bool = False


class Compared(Model):
    """The listing that a product was last reconciled with."""

    day: date
    revision: int
    series_events: tuple[int, ...]


class Review(Model):
    """What the checks remember of an action. `ActionProduct` reads the mappings that are by product."""

    arrival: int = 0
    """Its place among the ISIN's actions, in the order in which they first came."""
    entered: date = FIRST_DAY
    """The day on which it first came."""
    findings: tuple[Finding, ...] = ()
    placements: dict[str, ExpectedListing] = Field(default_factory=dict)
    frozen: dict[str, str] = Field(default_factory=dict)
    """The input hash that a hold keeps from being published."""
    published_close: Close | None = None
    published_factors: tuple[Figure, ...] = ()
    """Both are kept while a corrected close is in doubt."""
    resent: dict[str, tuple[date, int, str]] = Field(default_factory=dict)
    """The date and revision of a listing that came again with adjusted terms, and one such series."""
    examined: dict[str, str] = Field(default_factory=dict)
    """What the listing's checks last looked at. While that holds, they do not read the series again."""
    compared: dict[str, Compared] = Field(default_factory=dict)
    late_for: date | None = None
    """The last cum day whose cancellations came too late."""
    watches: dict[str, Watch] = Field(default_factory=dict)
    """By ISIN, the watch that it was last sent."""
    published_for: str | None = None
    """The venue of its events, while a revision names another and nobody has accepted that."""
    retired: bool = False
    """The share is no longer listed, so nothing will reconcile the action."""
    answered: tuple[str, date] | None = None
    """The new ISIN, once it has passed on its listings from this ex date."""
    awaits: tuple[Source, ...] = ()
    """Inputs that its events rest on, and that a recovery could not find."""
    has_no_notice: bool = False
    """A recovery knew it only from its events, so the record's action is a stand-in."""


class ActionRecord(Model):
    action: Action
    source: Source
    rulebook: Rulebook
    adjustment: Adjustment | None = None
    products: dict[str, ProductRecord] = Field(default_factory=dict)
    product_events: tuple[ProductEvent, ...] = ()
    cancellations: tuple[tuple[str, date | None], ...] = ()
    wind_downs: dict[str, tuple[date, ...]] = Field(default_factory=dict)
    """By product, the day it was halted and then the day it was discontinued."""
    traded: bool = False
    """The adjusted contracts have traded, so their terms are final."""
    review: Review = Field(default_factory=Review)

    @property
    def status(self) -> Status | None:
        return self.adjustment.status if self.adjustment else None

    @property
    def any_product_traded(self) -> bool:
        return any(expected.traded for expected in self.review.placements.values())

    @property
    def is_open(self) -> bool:
        unfinished = self.adjustment is not None and self.adjustment.unfinished
        return unfinished or any(finding.needs_attention for finding in self.review.findings)


class UnannouncedChange(Model):
    finding: Finding
    since: date
    """The date of the product's previous listing."""
    day: date
    entered: date
    """The day on which it was first found."""

    @property
    def key(self) -> ListingKey:
        return ListingKey(self.finding.venue, self.finding.product or "", self.day)


class Unannounced(Model):
    """A share's `UNANNOUNCED` findings, which have no action to keep them."""

    isin: str
    changes: tuple[UnannouncedChange, ...] = ()

    @property
    def findings(self) -> list[Finding]:
        return [change.finding for change in self.changes]

    @property
    def open_since(self) -> date | None:
        return min((change.entered for change in self.changes if change.finding.needs_attention), default=None)


WithFindings = ActionRecord | Unannounced
Record = ActionRecord | CloseRecord | ListingRecord | Listing | Ledger | Watch | Unannounced

M = TypeVar("M", bound=Model)


def revised(model: M, **changes: object) -> M:
    """A copy with these changes. Unlike `model_copy`, it refuses a field that the model lacks, and is quicker."""
    if len(fields := vars(model) | changes) > len(vars(model)):
        raise TypeError(f"{type(model).__name__} has no field {min(changes.keys() - vars(model).keys())}")
    copy = object.__new__(type(model))
    unused = {"__pydantic_extra__": None, "__pydantic_private__": None}
    copy.__setstate__({"__dict__": fields, "__pydantic_fields_set__": set(fields), **unused})
    return copy


def reviewed(record: ActionRecord, **changes: object) -> ActionRecord:
    """A copy with these changes to its review."""
    if changes.items() <= vars(record.review).items():
        return record
    return revised(record, review=revised(record.review, **changes))
