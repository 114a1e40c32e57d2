"""The page, and the part of it that opens under an action."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from consumer.board.chains import PAGE, Page, table_of
from consumer.board.decisions import Decided, decisions_of, overrides
from consumer.board.notices import terms_of
from consumer.board.plot import MOST_CLOSES, WIDTH, Point, points_of
from consumer.board.refresher import Sight
from consumer.board.remedies import Remedies
from consumer.board.stages import remarks_on, stages_of
from consumer.desk import words
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import Choice
from consumer.desk.refused_inputs import Letter
from consumer.desk.series_events import SeriesFinder, SeriesGone
from consumer.join.keys import CloseKey
from consumer.kafka.cluster import Denied
from consumer.messages.events import Adjustment
from consumer.settings import Settings
from consumer.view.history import ActionHistory
from consumer.view.verdict import Clock, Verdict, verdict_on


def _as_text(value: object) -> object:
    """Jinja escapes the markup. This shows what would be invisible, or would turn the line around."""
    return value if isinstance(value, Markup) else words.printable(words.text(value))


_TEMPLATES = Environment(
    loader=PackageLoader("consumer.board"),
    autoescape=True,
    finalize=_as_text,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"words": words, "stages_of": stages_of, "remarks_on": remarks_on}
_TEMPLATES.globals |= {"overrides": overrides, "PAGE": PAGE, "UTC": UTC}


@dataclass
class Evening:
    sight: Sight
    day: date | None
    clock: Clock
    histories: list[ActionHistory]
    letters: list[Letter]

    @property
    def lacks(self) -> list[str]:
        kinds = Counter(self.clock.trouble(history, self.day) for history in self.histories)
        found = [f"{count:,} {kind}" for kind, count in kinds.items() if kind]
        return found + [f"{len(self.letters):,} turned away"] * bool(self.letters)

    @property
    def today(self) -> date:
        """At the venues, where the evening may have passed UTC's midnight."""
        return min(map(self.clock.today, self.histories), default=self.clock.now.date())

    @cached_property
    def decisions(self) -> list[Decided]:
        """A dismissal belongs to each evening that its letter would have counted against."""
        undismissed = [replace(letter, settled=None) for letter in self.sight.letters if letter.dismissal]
        return decisions_of(self.histories, evening_of(replace(self.sight, letters=undismissed), self.day).letters)

    @property
    def series_left_out(self) -> int:
        """Of the sign-off."""
        return sum(max(0, product.series - PAGE) for one in self.histories for product in one.latest.products)

    @property
    def feed_caveat(self) -> str | None:
        return self.sight.vitals.feed_caveat(self.clock.now, self.day)

    @property
    def is_calm_in_doubt(self) -> bool:
        """The verdict on a named day is that of its events, whatever the feeds have done since."""
        feeds = self.sight.vitals.feeds
        return not self.day and self.verdict.is_well and feeds is not None and bool(feeds.silent(self.clock.now))

    @property
    def verdict(self) -> Verdict:
        sight = self.sight
        if sight.error or not sight.seen_at:
            return Verdict.UNKNOWN
        seen = {"is_caught_up": sight.vitals.is_well, "has_gaps": bool(sight.gap)}
        return verdict_on(self.histories, self.clock, self.day, turned_away=len(self.letters), **seen)


def evening_of(sight: Sight, day: date | None) -> Evening:
    """Without a day: all that is open, unreconciled, due or going ex today, or has changed in the last 12 hours."""
    clock = replace(sight.clock, now=datetime.now(UTC)).for_day(day)

    def belongs(history: ActionHistory) -> bool:
        latest = history.latest
        if day:
            return day in history.days
        if history.unreconciled and history.subject not in sight.given_up:
            return True
        is_fresh = (history.changed_at or clock.now) > clock.now - timedelta(hours=12)
        return clock.is_open(history) or is_fresh or clock.today(history) in (latest.last_cum_date, latest.ex_date)

    histories = sorted((one for one in sight.histories.values() if one.has_latest and belongs(one)), key=clock.urgency)
    return Evening(sight, day, clock, histories, [one for one in sight.letters if one.counts(clock, Choice(day))])


def live_page(evening: Evening, nonce: str, remedies: Remedies | None = None) -> str:
    remedies = remedies or Remedies(Settings())
    return _TEMPLATES.get_template("page.html").render(evening=evening, details=None, nonce=nonce, remedies=remedies)


def sign_off(evening: Evening, archive: Archive) -> str:
    """One file, with every action opened and no script. It is a record, so it offers no remedies."""
    opened = details_of(evening.histories, evening.clock, archive, with_series=True)
    details = dict(zip((one.subject for one in evening.histories), opened, strict=True))
    return _TEMPLATES.get_template("page.html").render(evening=evening, details=details, nonce="")


def series_part(page: Page | None, gone: str | None = None) -> str:
    return _TEMPLATES.get_template("series.html").render(page=page, gone=gone)


def details_of(
    histories: list[ActionHistory], clock: Clock, archive: Archive, with_series: bool = False
) -> Iterator[Markup]:
    state, finder = LiveState(archive.cluster, with_series=False), SeriesFinder(archive)
    for history in histories:
        facts: dict[str, Any] = {"history": history, "zone": clock.zone(history), "table": None, "gone": None}
        facts |= {"terms": terms_of(history, state), "points": _closes(history.latest, state), "corrections": {}}
        if (corrections := list(words.corrections(history))) or with_series:
            log = finder.log(history)
            for before, after in corrections:
                facts["corrections"][after.event_id] = list(words.correction(before, after, log.changes(before, after)))
            try:
                facts["table"] = table_of(log.standing(most=PAGE)) if with_series else None
            except SeriesGone as gone:
                facts["gone"] = str(gone)
        template = _TEMPLATES.get_template("details.html")
        yield Markup(template.render(width=WIDTH, remedies=Remedies(archive.cluster.settings), **facts))


def _closes(action: Adjustment, state: LiveState) -> list[Point]:
    with suppress(Denied):
        if used := action.workings.close:
            draft, last = state.of(action.isin), action.ex_date or used.date
            keys = sorted(key for key in draft.keys(CloseKey) if key.market == used.market and key.day <= last)
            return points_of([kept.close for key in keys[-MOST_CLOSES:] if (kept := draft.get(key))], used)
    return []
