"""All that has been published about one action, but for its series."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple

from consumer.messages.events import (
    AdjustedSeries,
    Adjustment,
    AnyEvent,
    DeadLetter,
    Finding,
    OrderCancellation,
    ProductEvent,
    Workings,
    unreconciled,
)
from consumer.messages.needs import warning_of
from consumer.messages.unannounced import UNANNOUNCED, unannounced_day
from consumer.view.commands import TO_SIGN, command
from consumer.view.dismissals import is_dismissal
from consumer.view.revisions import latest, standing

Subject = tuple[str, str]
"""An ISIN and an action id."""


class Dated(NamedTuple):
    event: AnyEvent
    at: datetime | None = None
    """When it was published. A preview does not know."""


def moment(timestamp_ms: int) -> datetime | None:
    return datetime.fromtimestamp(timestamp_ms / 1000, UTC) if 0 < timestamp_ms < 2**47 else None


@dataclass
class ActionHistory:
    revisions: dict[int, Adjustment] = field(default_factory=dict)
    events: list[Dated] = field(default_factory=list)
    zone: tzinfo | None = None
    """The venue's time zone, if the source gave it."""

    def add(self, dated: Dated) -> None:
        if isinstance(dated.event, Adjustment):
            self.revisions[dated.event.revision] = dated.event
        self.events.append(dated)

    def merged(self, other: "ActionHistory") -> "ActionHistory":
        """A copy, with those of the other's events that this one lacks."""
        both, known = (
            ActionHistory(dict(self.revisions), list(self.events), other.zone or self.zone),
            {e.event_id for e, _ in self.events},
        )
        for dated in (dated for dated in other.events if dated.event.event_id not in known):
            both.add(dated)
        return both

    @property
    def subject(self) -> Subject:
        return self.latest.isin, self.latest.action_id

    @property
    def latest(self) -> Adjustment:
        """For changes that no notice explains it is made up from their findings, so that every reader lists them."""
        day = self.unannounced_on
        return _in_place_of_an_action(self.findings, day) if day else self.revisions[max(self.revisions)]

    @property
    def unannounced_on(self) -> date | None:
        """The date of the listings, if this is no action but a share's `UNANNOUNCED` findings of one venue and day."""
        event = self.events[0].event if self.events and not self.revisions else None
        return unannounced_day(event.action_id) if isinstance(event, Finding) and event.check == UNANNOUNCED else None

    @property
    def has_latest(self) -> bool:
        return bool(self.revisions or self.unannounced_on)

    @property
    def days(self) -> set[date | None]:
        """Its last cum day, and each former one on which it cancelled orders or published."""
        if self.unannounced_on:
            return {self.unannounced_on}
        published = (one for one in self.revisions.values() if one.status != "HELD")
        days = {one.last_cum_date for one in published if any(product.series for product in one.products)}
        return {self.latest.last_cum_date, *days, *(one.after_close_of for one in self.cancellations)}

    def has_left(self, day: date) -> bool:
        """Whether it was moved from that last cum day, and no series that it published then stands unchanged."""
        if self.unannounced_on:
            return False
        then = [p for one in self.revisions.values() if one.last_cum_date == day for p in one.products if p.series]
        return self.latest.last_cum_date != day and not any(product in then for product in self.latest.products)

    @property
    def changed_at(self) -> datetime | None:
        return max((at for _, at in self.events if at), default=None)

    @property
    def in_order(self) -> list[Dated]:
        """Within one millisecond, the bare notice comes first, and any other adjustment sums up the rest."""

        def rank(event: AnyEvent) -> int:
            return 1 if not isinstance(event, Adjustment) else 0 if event.revision == len(event.sources) == 1 else 2

        never = datetime.max.replace(tzinfo=UTC)
        return sorted(self.events, key=lambda dated: (dated.at or never, rank(dated.event)))

    def time_of(self, event: AnyEvent) -> datetime | None:
        return next((at for one, at in self.events if one is event), None)

    @property
    def findings(self) -> list[Finding]:
        """The latest revision of each."""
        return latest(event for event, _ in self.events if isinstance(event, Finding))

    @property
    def open_findings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.needs_attention]

    @property
    def cancellations(self) -> list[OrderCancellation]:
        return [event for event, _ in self.events if isinstance(event, OrderCancellation)]

    @property
    def latest_product_events(self) -> list[ProductEvent]:
        return latest(event for event, _ in self.events if isinstance(event, ProductEvent))

    @property
    def product_events(self) -> list[ProductEvent]:
        """Those that stand."""
        return standing(self.latest_product_events)

    @property
    def unreconciled(self) -> list[str]:
        return unreconciled(self.latest, self.findings)


def _in_place_of_an_action(findings: list[Finding], day: date) -> Adjustment:
    """It is never published."""
    return Adjustment(
        **findings[0].model_dump(include={"action_id", "isin", "venue"}),
        event_id="",
        revision=0,
        action_revision=0,
        status="NOT_ADJUSTED",
        kind=UNANNOUNCED,
        last_cum_date=None,
        ex_date=day,
        sequence=1,
        factor=None,
        new_isin=None,
        reference=None,
        waiting_for=[],
        warnings=[warning_of(finding) for finding in findings if finding.needs_attention],
        workings=Workings(rulebook="", notes=[]),
        sources=[],
        products=[],
    )


def histories_of(
    events: Iterable[Dated], into: dict[Subject, ActionHistory] | None = None
) -> dict[Subject, ActionHistory]:
    """One may lack `revisions`, if only other events of its action were read."""
    histories = {} if into is None else into
    for dated in events:
        if not isinstance(event := dated.event, DeadLetter | AdjustedSeries) and not is_dismissal(event):
            histories.setdefault((event.isin, event.action_id), ActionHistory()).add(dated)
    return histories


def is_dispute(finding: Finding) -> bool:
    """Whether it is open, and says that a venue lists other terms than the events give."""
    return finding.needs_attention and finding.check in ("MISMATCH", UNANNOUNCED)


def accept_command(finding: Finding) -> str:
    flags = ["--isin", finding.isin, *([f"--product={finding.product}"] if finding.product else [])]
    return command("accept", [finding.action_id, finding.check], [*flags, *TO_SIGN])
