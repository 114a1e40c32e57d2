"""Who decided what, for the first page of the sign-off."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from consumer.desk.refused_inputs import Letter
from consumer.messages.events import Finding
from consumer.view.history import ActionHistory


class Decided(NamedTuple):
    at: datetime | None
    what: str
    about: str
    by: str | None
    reason: str | None
    overrides: bool = False


def overrides(finding: Finding) -> bool:
    """An approval lifts a hold too, but no check had doubted the input."""
    return (finding.status, finding.severity) == ("ACCEPTED", "HOLD") and finding.check != "APPROVAL"


def decisions_of(histories: Iterable[ActionHistory], letters: Iterable[Letter]) -> list[Decided]:
    """Oldest first, and then the dismissals. One counts even if its finding has since changed."""
    found = [
        Decided(
            at,
            _what(event),
            f"{event.label}: {event.action_id}, {event.isin}",
            event.by,
            event.reason,
            overrides(event),
        )
        for history in histories
        for event, at in history.events
        if isinstance(event, Finding) and event.status == "ACCEPTED"
    ]
    dismissals = (letter.dismissal for letter in letters if letter.dismissal)
    return [
        *sorted(found, key=lambda one: one.at or datetime.min.replace(tzinfo=UTC)),
        *(Decided(None, "Dismissed", one.message, one.by, one.reason) for one in dismissals),
    ]


def _what(finding: Finding) -> str:
    named = {"APPROVAL": "Approved", "TOO_LATE": "Late change allowed"}
    return named.get(finding.check, "Hold overridden" if overrides(finding) else "Warning accepted")
