"""What an action can wait for. The sentences of an adjustment's `waiting_for` are made from these."""

from dataclasses import dataclass
from datetime import date

from consumer.messages.events import Finding


@dataclass(frozen=True)
class Confirmation:
    def __str__(self) -> str:
        return "a revision of the action with status CONFIRMED and both dates"


@dataclass(frozen=True)
class MissingClose:
    isin: str
    market: str | None
    """None for a reader of the events, which name the market only once its close is there."""
    day: date | None

    def __str__(self) -> str:
        return f"the official close of {self.isin}{f' on {self.market}' if self.market else ''} for {self.day}"


@dataclass(frozen=True)
class MissingListing:
    venue: str
    product: str
    day: date | None

    def __str__(self) -> str:
        return f"the {self.venue} listing of {self.product} for {self.day}"


@dataclass(frozen=True)
class OpenHold:
    finding: Finding

    def __str__(self) -> str:
        return f"a correction, or a decision on {warning_of(self.finding)}"


Need = Confirmation | MissingClose | MissingListing | OpenHold


BARE_WARNINGS = (
    "IMPOSSIBLE",
    "NO_EARLIER_ACTION",
    "PUBLISHED_FACTOR",
    "UNNAMED_PRODUCT",
    "NO_SERIES_ISIN",
    "NO_PAYMENT",
    "DISCONTINUED_OPEN",
)
"""Up to 0.2.0 these warnings had no finding. They keep their order and their sentence, with no label or remedy."""


def warning_of(finding: Finding) -> str:
    """As it stands among an adjustment's `warnings`."""
    return finding.message if finding.check in BARE_WARNINGS else f"{finding.label}: {finding.message}"
