"""The page, and the part of it that opens under an action."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from consumer.board.plot import MOST_CLOSES, WIDTH, Point, points_of
from consumer.board.refresher import Sight
from consumer.board.stages import remarks_on, stages_of
from consumer.desk import words
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import Choice
from consumer.desk.refused_inputs import Letter
from consumer.desk.series_events import SeriesGone, series_logs
from consumer.join.state import CloseKey
from consumer.kafka.cluster import Denied
from consumer.messages.events import Adjustment
from consumer.view.history import ActionHistory, accept_command
from consumer.view.verdict import Clock, Verdict, verdict_on

MOST_SERIES = 100
"""Of each product. `exdate report` has them all."""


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
_TEMPLATES.globals |= {"accept_command": accept_command, "UTC": UTC}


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
    clock = replace(sight.clock, now=datetime.now(UTC))
    clock = replace(clock, recent_days=36_500) if day else clock  # a day's sign-off forgets no warning

    def belongs(history: ActionHistory) -> bool:
        latest = history.latest
        if day:
            return day in history.days
        if history.unreconciled and history.subject not in sight.given_up:
            return True
        is_fresh = (history.changed_at or clock.now) > clock.now - timedelta(hours=12)
        return clock.is_open(history) or is_fresh or clock.today(history) in (latest.last_cum_date, latest.ex_date)

    def bears(letter: Letter) -> bool:
        return letter.is_of(Choice(day)) and (not day or letter.day == day or (letter.at or clock.now).date() == day)

    histories = sorted((one for one in sight.histories.values() if one.has_latest and belongs(one)), key=clock.urgency)
    return Evening(sight, day, clock, histories, [one for one in sight.letters if one.counts(clock) and bears(one)])


def live_page(evening: Evening, nonce: str) -> str:
    return _TEMPLATES.get_template("page.html").render(evening=evening, details=None, nonce=nonce)


def sign_off(evening: Evening, archive: Archive) -> str:
    """One file, with every action opened and no script."""
    details = dict(
        zip(
            (one.subject for one in evening.histories),
            details_of(evening.histories, evening.clock, archive),
            strict=True,
        )
    )
    return _TEMPLATES.get_template("page.html").render(evening=evening, details=details, nonce="")


def details_of(histories: list[ActionHistory], clock: Clock, archive: Archive) -> Iterator[Markup]:
    state = LiveState(archive.cluster, with_series=False)
    for history, log in zip(histories, series_logs(archive, histories), strict=True):
        facts: dict[str, Any] = {"history": history, "zone": clock.zone(history), "gone": None, "width": WIDTH}
        try:
            rows = [words.series_row(event) for event in words.in_exchange_order(log.standing(most=MOST_SERIES))]
        except SeriesGone as gone:
            rows, facts["gone"] = [], str(gone)
        facts["columns"] = [
            name for name in (rows[0] if rows else ()) if any(row[name] not in (None, "") for row in rows)
        ]
        facts["corrections"] = {
            after.event_id: list(words.correction(before, after, log.changes(before, after)))
            for before, after in words.corrections(history)
        }
        yield Markup(
            _TEMPLATES.get_template("details.html").render(rows=rows, points=_closes(history.latest, state), **facts)
        )


def _closes(action: Adjustment, state: LiveState) -> list[Point]:
    with suppress(Denied):
        if used := action.workings.close:
            draft, last = state.of(action.isin), action.ex_date or used.date
            keys = sorted(key for key in draft.keys(CloseKey) if key.market == used.market and key.day <= last)
            return points_of([kept.close for key in keys[-MOST_CLOSES:] if (kept := draft.get(key))], used)
    return []
