"""One last cum day's actions and series, from files or from Kafka."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from consumer.desk.archive import Archive
from consumer.desk.indicative import Indication, indicative_on
from consumer.desk.live_state import LiveState
from consumer.desk.overview import Choice, clock_of, overview
from consumer.desk.refused_inputs import unsettled
from consumer.desk.series_events import series_logs
from consumer.desk.vitals import vitals_of
from consumer.desk.words import dispute
from consumer.kafka.cluster import Denied
from consumer.messages.events import AdjustedSeries, Adjustment, AnyEvent, DeadLetter, Finding
from consumer.messages.inputs import AnyInput, Listing
from consumer.messages.positions import AccountPosition
from consumer.messages.unannounced import unannounced_day
from consumer.rules.rulebook import Rulebooks
from consumer.view.history import is_dispute
from consumer.view.lines import FinalSeries, series_by_day
from consumer.view.positions import ProductName
from consumer.view.revisions import latest

_LONGEST_BREAK = timedelta(5)
"""From one listing to the next, as over Easter. An `UNANNOUNCED` finding's id has only the later one's date."""


class Day(NamedTuple):
    adjustments: list[Adjustment]
    series: list[FinalSeries]
    listed: set[ProductName]
    """The products that the venues listed on that day, as far as is known."""
    doubts: list[str]
    """Why a position that seems unchanged may not be."""
    disputes: list[Finding]
    """The open findings which say that a venue has listed other terms since than these series give."""

    def doubts_for(self, held: Iterable[AccountPosition]) -> list[str]:
        names = {(one.product, one.venue, one.isin) for one in held} if self.disputes else set()
        return self.doubts + [
            dispute(one)
            for one in self.disputes
            if names & {(one.product, venue, isin) for venue in (one.venue, None) for isin in (one.isin, None)}
        ]


def day_of(messages: Iterable[AnyInput], events: Sequence[AnyEvent], day: date | None) -> Day:
    """Without a day, that of each action."""
    actions = [
        one for one in latest(e for e in events if isinstance(e, Adjustment)) if day in (None, one.last_cum_date)
    ]
    subjects, days = {(one.isin, one.action_id) for one in actions}, {one.last_cum_date for one in actions}
    series = (e for e in events if isinstance(e, AdjustedSeries) and (e.isin, e.action_id) in subjects)
    listed = {(m.venue, m.isin, m.product) for m in messages if isinstance(m, Listing) and m.date in days}
    doubts = [f"An input was turned away: {e.message}" for e in events if isinstance(e, DeadLetter)]
    findings = latest(e for e in events if isinstance(e, Finding))
    return Day(actions, series_by_day(series), listed, doubts, _disputes(findings, actions, day))


def day_in(archive: Archive, day: date, rulebooks: Rulebooks) -> Day:
    vitals, choice, state = vitals_of(archive.cluster), Choice(day), LiveState(archive.cluster, with_series=False)
    seen = overview(archive, vitals, clock_of(archive.cluster.settings, rulebooks, vitals), choice, everything=True)
    histories = [history for history in seen.histories if history.latest.last_cum_date == day]
    series = series_by_day(event for log in series_logs(archive, histories) for event in log.standing())
    doubts, listed = [*[str(vitals)] * (not vitals.is_well), *filter(None, [seen.gap])], set[ProductName]()
    actions, findings = [one.latest for one in histories], [f for one in histories for f in one.findings]
    with suppress(Denied):
        letters = unsettled(archive, state, seen.clock, choice)
        doubts += [f"An input was turned away: {letter.event.message}" for letter in letters]
        listed = state.load().listed_on(day)
        findings += [finding for history in state.unannounced() for finding in history.findings]
    return Day(actions, series, listed, doubts, _disputes(findings, actions, day))


def indicative_day_of(messages: Iterable[AnyInput], found: Iterable[Indication], day: date | None) -> Day:
    evening = day_of([], [event for one in found for event in one.events], day)
    listed = {(m.venue, m.isin, m.product) for m in messages if isinstance(m, Listing)}
    warnings = [f"Action {one.action_id}: {warning}" for one in evening.adjustments for warning in one.warnings]
    return evening._replace(listed=listed, doubts=evening.doubts + warnings)


def indicative_day_in(archive: Archive, day: date, rulebooks: Rulebooks) -> tuple[Day, list[Indication]]:
    vitals, state = vitals_of(archive.cluster), LiveState(archive.cluster)
    evening = indicative_day_of([], found := indicative_on(day, state, rulebooks), day)
    doubts = [*[str(vitals)] * (not vitals.is_well), *evening.doubts]
    return evening._replace(listed=state.listed_on(None), doubts=doubts), found


def _disputes(findings: Iterable[Finding], actions: Sequence[Adjustment], day: date | None) -> list[Finding]:
    subjects = {(one.isin, one.action_id) for one in actions}

    def is_of_the_day(finding: Finding) -> bool:
        if listed := unannounced_day(finding.action_id):
            return not day or timedelta(0) < listed - day <= _LONGEST_BREAK
        return (finding.isin, finding.action_id) in subjects

    return [finding for finding in findings if is_dispute(finding) and is_of_the_day(finding)]
