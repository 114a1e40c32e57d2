"""What a replay of history comes to: each action against the venue's next listing, and what no notice explains."""

from datetime import UTC, date, datetime, time
from typing import Literal, NamedTuple

from consumer.messages.events import AdjustedSeries, AnyEvent, DeadLetter, Finding
from consumer.messages.inputs import Decision
from consumer.view.history import ActionHistory, Dated, Subject, histories_of
from consumer.view.verdict import Clock

NextListing = Literal["confirmed", "differs", "differs, accepted", "missing", "still to come", "nothing to compare"]


class Score(NamedTuple):
    history: ActionHistory
    next_listing: NextListing
    is_clean: bool

    @property
    def series(self) -> int:
        return sum(product.series for product in self.history.latest.products)


class Scorecard:
    """It keeps no series, only their count."""

    def __init__(self, last_day: date) -> None:
        self._clock = Clock({}, datetime.combine(last_day, time.max, UTC))
        self._histories: dict[Subject, ActionHistory] = {}
        self._restated: set[Subject] = set()
        self.letters: list[DeadLetter] = []

    def add(self, event: AnyEvent) -> None:
        if isinstance(event, DeadLetter):
            self.letters.append(event)
        elif not isinstance(event, AdjustedSeries):
            histories_of([Dated(event)], self._histories)
        elif event.method != "CLOSE_OUT":
            self._restated.add((event.isin, event.action_id))

    def awaits(self, decision: Decision) -> bool:
        """Whether the finding that it accepts is open."""
        history = self._histories.get((decision.isin, decision.action_id), ActionHistory())
        return any((one.check, one.product) == (decision.check, decision.product) for one in history.open_findings)

    def scores(self) -> list[Score]:
        scores = []
        for history in (one for one in self._histories.values() if one.revisions):
            listed = self._next_listing(history)
            scores.append(Score(history, listed, listed != "missing" and not self._clock.trouble(history)))
        return scores

    def unexplained(self) -> list[Finding]:
        """The findings that have no action, unless they were cleared. They came day by day, so the oldest is first."""
        found = (finding for one in self._histories.values() if one.unannounced_on for finding in one.findings)
        return [one for one in found if one.status != "CLEARED"]

    @property
    def is_clean(self) -> bool:
        is_open = any(finding.needs_attention for finding in self.unexplained())
        return not (is_open or self.letters) and all(score.is_clean for score in self.scores())

    def _next_listing(self, history: ActionHistory) -> NextListing:
        mismatches = {one.status for one in history.findings if one.check == "MISMATCH"}
        if "OPEN" in mismatches:
            return "differs"
        is_to_come = (history.latest.ex_date or date.max) > self._clock.today(history)
        if history.unreconciled:
            return "still to come" if is_to_come else "missing"
        if "ACCEPTED" in mismatches:
            return "differs, accepted"
        if history.latest.unfinished and is_to_come:
            return "still to come"
        is_compared = any((one.check, one.status) == ("RECONCILED", "OPEN") for one in history.findings)
        has_new_terms = history.subject in self._restated and not history.latest.unfinished
        return "confirmed" if is_compared and has_new_terms else "nothing to compare"
