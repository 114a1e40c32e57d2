"""One last cum day's actions and series, from files or from Kafka."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import Choice, clock_of, overview
from consumer.desk.refused_inputs import unsettled
from consumer.desk.series_events import series_logs
from consumer.desk.vitals import vitals_of
from consumer.kafka.cluster import Denied
from consumer.messages.events import AdjustedSeries, Adjustment, AnyEvent, DeadLetter
from consumer.messages.inputs import AnyInput, Listing
from consumer.rules.rulebook import Rulebooks
from consumer.view.lines import FinalSeries, series_by_day
from consumer.view.positions import ProductName
from consumer.view.revisions import latest


class Day(NamedTuple):
    adjustments: list[Adjustment]
    series: list[FinalSeries]
    listed: set[ProductName]
    """The products that the venues listed on that day, as far as is known."""
    doubts: list[str]
    """Why a position that seems unchanged may not be."""


def day_of(messages: Iterable[AnyInput], events: Sequence[AnyEvent], day: date | None) -> Day:
    """Without a day, that of each action."""
    actions = [
        one for one in latest(e for e in events if isinstance(e, Adjustment)) if day in (None, one.last_cum_date)
    ]
    subjects, days = {(one.isin, one.action_id) for one in actions}, {one.last_cum_date for one in actions}
    series = (e for e in events if isinstance(e, AdjustedSeries) and (e.isin, e.action_id) in subjects)
    listed = {(m.venue, m.isin, m.product) for m in messages if isinstance(m, Listing) and m.date in days}
    doubts = [f"An input was turned away: {e.message}" for e in events if isinstance(e, DeadLetter)]
    return Day(actions, series_by_day(series), listed, doubts)


def day_in(archive: Archive, day: date, rulebooks: Rulebooks) -> Day:
    vitals, choice, state = vitals_of(archive.cluster), Choice(day), LiveState(archive.cluster, with_series=False)
    seen = overview(archive, vitals, clock_of(archive.cluster.settings, rulebooks, vitals), choice, everything=True)
    histories = [history for history in seen.histories if history.latest.last_cum_date == day]
    series = series_by_day(event for log in series_logs(archive, histories) for event in log.standing())
    doubts, listed = [*[str(vitals)] * (not vitals.is_well), *filter(None, [seen.gap])], set[ProductName]()
    with suppress(Denied):
        letters = unsettled(archive, state, seen.clock, choice)
        doubts += [f"An input was turned away: {letter.event.message}" for letter in letters]
        listed = state.load().listed_on(day)
    return Day([history.latest for history in histories], series, listed, doubts)
