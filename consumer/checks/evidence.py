"""What the checks look at. The join gathers it; whatever is None or empty is not known, and a check is then silent."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from consumer.checks.comparison import Comparison
from consumer.messages.inputs import Action, Close, Listing, Product
from consumer.messages.notes import Watch
from consumer.messages.values import Method


class EarlierPrice(NamedTuple):
    close: Close
    expected: Fraction
    """What it comes to after the actions since, in its own currency."""


class Published(NamedTuple):
    """The close that the series were computed from, and each factor that a vendor might apply to it."""

    close: Close
    factors: tuple[Decimal, ...]


@dataclass(frozen=True)
class NoticeEvidence:
    """An action that is announced or confirmed."""

    action: Action
    published_for: str | None
    """The venue of its events so far, if that is another."""
    days: Collection[date]
    """Those with a close of its market or a listing of its venue."""


@dataclass(frozen=True)
class FeedEvidence:
    """A market or a product that such an action names, and those that the share's closes or listings have."""

    inputs: str
    wanted: str
    names: Collection[str]
    days: Collection[date]


@dataclass(frozen=True)
class ApprovalEvidence:
    """An action that a second person must have seen."""

    action: Action


@dataclass(frozen=True)
class ActionEvidence:
    """A confirmed action, on its last cum day."""

    action: Action
    last_cum_date: date
    ex_date: date
    method: Method
    factor: Decimal | None
    close: Close | None
    factor_needs_close: bool
    uses_fx_rate: bool | None
    other_close: Fraction | None
    previous: EarlierPrice | None
    futures: Sequence[Listing]
    published: Published | None
    day_between: date | None
    """The first day after the last cum day and before the ex date that has a close or a listing."""
    came_earlier: Sequence[Action]
    watches: Sequence[Watch]
    """What the actions of other ISINs have done to this share."""
    cancellations_late: bool
    factor_may_rise: bool = False
    """The venue's factor for this kind can lie above 1."""
    share_price: Fraction | None = None
    """S in the currency of the terms, after the day's earlier actions."""
    dividend_threshold: Decimal | None = None
    dividend_threshold_percent: Decimal | None = None


@dataclass(frozen=True)
class ExCloseEvidence:
    """The share's close on the ex date."""

    close: Close
    implied: Fraction
    """What the day's actions make of S, in the currency of this close."""


@dataclass(frozen=True)
class NamingEvidence:
    """One product that the action names, without its series."""

    action: Action
    product: Product
    cancellation_due: bool
    venue_listed_earlier: bool
    codes_listed: Collection[str]
    is_option: bool | None
    mismatched_by: Sequence[str] = ()
    """The earlier actions whose `MISMATCH` on this product is open."""


@dataclass(frozen=True)
class ListingEvidence:
    """One product's listing of the last cum day."""

    listing: Listing
    rounds_strikes_to: int | None
    """The listing's own number of decimals, if new strikes are rounded to it."""
    previous_date: date | None
    since_previous: Comparison | None
    """The listing against the previous one, as the actions between have left that."""
    was_open: bool
    """Whether series that live on had open interest in the previous listing or revision."""
    dropped: Sequence[str]
    """Series that had open interest in an earlier revision, and are not in this one."""
    resent_adjusted: str | None
    """A series that a corrected listing shows with the terms that this action gave it."""
    closes_out: bool = False
    """Its series end at their settlement prices."""
    cash_offer: Fraction | None = None
    """Per share, in the listing's currency."""


@dataclass(frozen=True)
class NextDayEvidence:
    """One product's first listing on or after the ex date, against what stands."""

    listing: Listing
    comparison: Comparison
    dates_reminder: str | None = None
    """Where the contracts' dates are not the share's, and so are easily entered wrong."""
    beyond_a_listing: Sequence[str] = ()
    """The results that no listing shows, such as "futures prices"."""


@dataclass(frozen=True)
class PricingEvidence:
    """What came of a confirmed action's factor."""

    impossible: str | None
    sequence: int
    is_first: bool
    """No action of that day and venue has a lower sequence."""
    factor_doubts: Sequence[str]
    unnamed: Sequence[str]
    """The products with open interest on the last cum day that the action leaves out."""


@dataclass(frozen=True)
class ProductEvidence:
    """What came of one product that the action names."""

    code: str
    impossible: str | None
    remarks: Sequence[str]
    """What its series lacked when they were computed."""
    is_discontinued_while_open: bool
