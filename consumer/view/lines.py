"""A series' line: its way through the actions, under whatever ids, product codes and ISINs it has had.

No event names a series for good. Within one ex date, each action takes up the id that the one before it left. From one
ex date to the next, the venue's listing lies between, so a series is recognised by what it looks like.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import chain, groupby
from math import prod
from operator import attrgetter
from typing import Any, NamedTuple

from consumer.messages.events import AdjustedSeries, Adjustment, SeriesTerms
from consumer.messages.values import Right
from consumer.view.revisions import latest


@dataclass(frozen=True)
class FinalSeries:
    product: str
    """As it was listed on the last cum day."""
    listed: SeriesTerms
    """Before the first of that day's actions."""
    terms: SeriesTerms
    """After all of `events`. Set the series to these."""
    position_factor: Decimal
    """Contracts held under `terms`, per contract under `listed`."""
    events: tuple[AdjustedSeries, ...]
    """Those that lead from the one to the other. There are none if all were reversed."""
    code: str = ""
    """The product's code after all of `events`."""
    expiry: date | None = None
    right: Right | None = None
    ex_date: date | None = None
    """The day that follows `listed`."""
    former: tuple[AdjustedSeries, ...] = ()
    """Its events from that day on that no longer stand. An earlier update may have given them in `events`."""


@dataclass(eq=False)
class Stage:
    """One series on one ex date."""

    first: AdjustedSeries
    """The event whose `before` is the series as it was listed."""
    events: list[AdjustedSeries] = field(default_factory=list)
    """Those that stand, in the order of the day's actions."""
    former: list[AdjustedSeries] = field(default_factory=list)
    """Those that were corrected or reversed. The venue may have listed the series as they had it."""

    @property
    def terms(self) -> SeriesTerms:
        return self.events[-1].after if self.events else self.first.before

    @property
    def code(self) -> str:
        return next((event.new_code for event in reversed(self.events) if event.new_code), self.first.product)


class Line(list[Stage]):
    """Oldest first."""

    def has_had(self, series_id: str) -> bool:
        events = (event for stage in self for event in (stage.first, *stage.events, *stage.former))
        return any(series_id in (event.before.series_id, event.after.series_id) for event in events)

    def as_left_by(self, stage: Stage) -> Stage:
        """The stage that has the series' terms after this one.

        A day whose events were all reversed leaves the series as it was listed, unless that listing showed an earlier
        day's result which has since been taken back.
        """
        earlier = self[: self.index(stage)]
        taken_back = (e.after for one in earlier for e in one.former if not e.reversed)
        if stage.events or not any(_is_alike(terms, stage.terms) for terms in taken_back):
            return stage
        return next((one for one in reversed(earlier) if one.events), earlier[0])

    def between(self, start: date = date.min, end: date = date.max) -> FinalSeries | None:
        """What the ex dates from `start` to `end` made of the series. None if the line has no stage there."""
        if not (stages := [stage for stage in self if start <= stage.first.ex_date <= end]):
            return None
        first = stages[0].first
        last = self.as_left_by(next((stage for stage in reversed(stages) if stage.events), stages[0]))
        events = tuple(event for stage in stages for event in stage.events)
        factor = prod((event.position_factor for event in events), start=Decimal(1))
        former = tuple(event for stage in stages for event in stage.former if not event.reversed)
        listed = first.expiry, first.right, first.ex_date
        return FinalSeries(first.product, first.before, last.terms, factor, events, last.code, *listed, former)


def lines_of(events: Iterable[AdjustedSeries]) -> list[Line]:
    """`events` holds every revision, each action's in the order in which they were published."""
    days: defaultdict[tuple[date, str, str], list[AdjustedSeries]] = defaultdict(list)
    for event in events:
        days[event.ex_date, event.venue, event.isin].append(event)
    current = {event.event_id for event in latest(event for day in days.values() for event in day)}
    lines: list[Line] = []
    for (ex_date, venue, _), day in sorted(days.items()):
        stages = _stages(day, current)
        alive = [line for line in lines if line[-1].first.venue == venue and _goes_on(line[-1], ex_date)]
        continued = _continued(alive, stages)
        for stage in stages:
            if stage in continued:
                continued[stage].append(stage)
            else:
                lines.append(Line([stage]))
    return lines


def series_by_day(events: Iterable[AdjustedSeries]) -> list[FinalSeries]:
    """Each series once for each of its ex dates."""
    return list(filter(None, (Line([stage]).between() for line in lines_of(events) for stage in line)))


def final_series(action: Adjustment, events: Iterable[AdjustedSeries]) -> list[FinalSeries]:
    """The series of the action's day, carried on through whatever later days `events` holds."""
    events = list(events)
    own = latest(event for event in events if (event.isin, event.action_id) == (action.isin, action.action_id))
    days = {(action.isin, action.venue, action.ex_date), *((one.isin, one.venue, one.ex_date) for one in own)}
    found: list[FinalSeries | None] = []
    renamed: set[tuple[str, str, str]] = set()
    for line in lines_of(events):
        firsts = (stage.first for stage in line)
        start = next((one.ex_date for one in firsts if (one.isin, one.venue, one.ex_date) in days), None)
        if start and (series := line.between(start)):
            found.append(series)
            if any(event.new_code for event in series.events if event.ex_date == start):
                renamed.add(_name(series.events[0]))
        elif _name(first := line[0].first) in renamed and all(first.ex_date > (day or date.min) for *_, day in days):
            # It was listed later under the old code, and could pass for the renamed series until now.
            found.append(line.between())
    return list(filter(None, found))


def _name(event: AdjustedSeries) -> tuple[str, str, str]:
    return event.venue, event.product, event.before.series_id


def _stages(day: list[AdjustedSeries], current: set[str]) -> list[Stage]:
    """`current` holds the ids of the latest revisions. A series whose events have all moved away is left out."""
    listed: dict[tuple[str, str], Stage] = {}
    by_id: dict[tuple[str, str], Stage] = {}
    by_any_terms: dict[tuple[str, _Identity], Stage] = {}
    turn = attrgetter("sequence", "action_id")
    for _, step in groupby(sorted(day, key=turn), turn):
        placed = []
        for event in step:
            name, stands = (event.product, event.before.series_id), event.event_id in current and not event.reversed
            known = by_id.get(name) if stands else by_any_terms.get((event.product, _look(event, event.before)))
            stage = known or listed.setdefault(name, Stage(event))
            if not known and not stage.events:
                stage.first = event
            (stage.events if stands else stage.former).append(event)
            placed.append((stage, event, stands))
        for stage, event, stands in placed:  # only now, since an id may pass from one series to another
            by_any_terms[event.product, _look(event, event.after)] = stage
            if stands:
                by_id[event.product, event.after.series_id] = stage
    return [one for one in listed.values() if one.events or any(event.event_id in current for event in one.former)]


class _Identity(NamedTuple):
    """What a series is recognised by."""

    contract: tuple[str, str, date, Right | None, bool]
    """ISIN, product code, expiry, right and flex."""
    series_id: str | None
    terms: tuple[Decimal | None, Decimal] | None


def _look(event: AdjustedSeries, terms: SeriesTerms, code: str | None = None) -> _Identity:
    contract = terms.underlying_isin, code or event.product, event.expiry, event.right, event.flex
    return _Identity(contract, terms.series_id, (terms.strike, terms.contract_size))


def _is_alike(one: SeriesTerms, other: SeriesTerms) -> bool:
    shown = attrgetter("underlying_isin", "strike", "contract_size", "deliverable")
    return bool(shown(one) == shown(other))


def _goes_on(stage: Stage, ex_date: date) -> bool:
    return stage.first.ex_date < ex_date and all(event.position_factor for event in stage.events)


_Looks = list[tuple[_Identity, Line]]


def _versions(lines: list[Line]) -> list[_Looks]:
    """How each product's lines may have been listed: first as they stand, then as each of their events had them."""
    standing: defaultdict[str, _Looks] = defaultdict(list)
    ever: defaultdict[tuple[str, str, int, str], _Looks] = defaultdict(list)
    for line in lines:
        last = line[-1]
        for stage in (last, line.as_left_by(last)):
            standing[last.first.product].append((_look(stage.first, stage.terms, stage.code), line))
        events = [*last.events, *last.former]
        for code in sorted({last.code, *(event.new_code or last.code for event in events)}):
            for event in events:
                ever[event.product, event.action_id, event.revision, code].append(
                    (_look(event, event.after, code), line)
                )
    return [*standing.values(), *ever.values()]


def _continued(lines: list[Line], stages: list[Stage]) -> dict[Stage, Line]:
    """The line that each stage continues, if any. A line has one continuation at most.

    A correction can give one series the id and terms that another was listed with. So the version that accounts for
    most of the listing goes first. An id alone counts last, since it can pass to another series.
    """
    listed: defaultdict[_Identity, list[Stage]] = defaultdict(list)
    for stage in stages if lines else ():
        look = _look(stage.first, stage.first.before)
        for key in (look, look._replace(series_id=None), look._replace(terms=None)):
            listed[key].append(stage)

    def matched(*rounds: _Looks) -> dict[Stage, Line]:
        """The earlier look wins."""
        found: dict[Stage, Line] = {}
        taken: set[int] = set()
        left: dict[_Identity, Iterator[Stage]] = {}
        for look, line in chain(*rounds):
            if look in listed and id(line) not in taken:
                free = (one for one in left.setdefault(look, iter(listed[look])) if one not in found)
                if stage := next(free, None):
                    found[stage] = line
                    taken.add(id(line))
        return found

    versions = _versions(lines)
    by_terms = [(looks, _without(looks, series_id=None)) for looks in versions]
    by_terms.sort(key=lambda rounds: len(matched(*rounds)), reverse=True)
    return matched(*chain(*by_terms), *(_without(looks, terms=None) for looks in versions))


def _without(looks: _Looks, **ignored: Any) -> _Looks:
    return [(look._replace(**ignored), line) for look, line in looks]
