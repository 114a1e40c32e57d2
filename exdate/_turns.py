"""Takes `adjustments` and `product-events` in the order of publishing, and makes an update where one is due.

An update depends on the records that have had their turn, and not on when they were read. So it is the same live, in
catch-up and from any position.
"""

import heapq
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import groupby, islice, pairwise
from operator import itemgetter

from consumer.desk.archive import Archive
from consumer.desk.series_events import SeriesFinder
from consumer.desk.spool import Spool, Spooled
from consumer.messages.events import AdjustedSeries, Adjustment, ProductEvent
from consumer.service.records import Place
from consumer.view.history import ActionHistory, Dated, Subject, moment
from consumer.view.lines import final_series
from consumer.view.revisions import latest, standing
from exdate._items import Update
from exdate._position import Position, offset_in

_MOST_IDLE_SERIES = 200_000
_MOST_DECODED = 1000
_DAYS = "CREATE TABLE days (isin, ex_date, action_id, new_isin, UNIQUE (isin, ex_date, action_id, new_isin))"
"""Each ex date and new ISIN that an action has had in a revision whose turn is over."""
_NEWEST_FIRST = """
SELECT ex_date, isin, action_id FROM days WHERE isin IN (SELECT ? UNION SELECT isin FROM days WHERE new_isin = ?)
ORDER BY ex_date DESC
"""
_WIND_DOWN = ("HALTED", "DISCONTINUED")


class Turns:
    def __init__(self, archive: Archive, position: Position) -> None:
        self._archive, self._position = archive, position
        self._spool, self._finder = Spool(archive), SeriesFinder(archive, patient=True)
        self._days = self._spool.database
        self._days.execute(_DAYS)
        self._days.execute("CREATE INDEX days_by_new_isin ON days (new_isin)")
        self._decoded: dict[tuple[int, int], Adjustment] = {}
        self._of_last_round: set[Subject] = set()
        self._ends: dict[Place, int] = {}
        self._waiting: Iterator[Spooled] = iter(())
        self.due: Spooled | None = None
        """The next record that gives an update."""

    def take_in(self, held: Mapping[Place, range], ends: Mapping[Place, int]) -> None:
        """Read what the partitions hold. Records before `ends` get their turn, and the rest show what follows them."""
        is_first, position = not self._spool.held, self._position
        self._spool.hold(held)
        if is_first:
            self._recall()
        self._ends = dict(ends)
        unread = (self._spool.along(place, range(position.at(place), end)) for place, end in ends.items())
        self._waiting = heapq.merge(*unread, key=lambda one: (one.record.timestamp_ms, one.name == Adjustment.TOPIC))
        self._find_due()

    def update(self, due: Spooled) -> Update:
        self._pass(due)
        history = self._history(due.subject)
        series = final_series(history.latest, self._series(history, self._same_step(due)))
        events = latest(filter(self._has_passed, self._spool.of(ProductEvent.TOPIC, due.subject)))
        product_events = [self._archive.decode(ProductEvent, one.record) for one in events]
        self._find_due()
        return Update(history.latest, series, product_events, str(self._position), moment(due.record.timestamp_ms))

    def _find_due(self) -> None:
        for one in self._waiting:
            if not self._has_passed(one) and one.record.timestamp_ms >= self._position.since_ms and self._is_due(one):
                self.due = one
                return
            self._pass(one)
        self.due = None
        self._position.move(self._ends)
        if len(self._finder) > _MOST_IDLE_SERIES:
            self._finder = SeriesFinder(self._archive, patient=True)

    def _is_due(self, one: Spooled) -> bool:
        records = self._revisions(one.subject)
        if one.name == Adjustment.TOPIC and one not in records:
            return False
        revisions = [self._adjustment(other) for other in records]
        past = revisions[: sum(map(self._has_passed, records))]
        is_news = [_gist(new) != _gist(old) for old, new in pairwise([None, *revisions])][len(past) :]
        product_events = self._spool.of(ProductEvent.TOPIC, one.subject)
        if one.name == ProductEvent.TOPIC:
            # It comes with the adjustment that follows it, but a product's wind-down revises no adjustment.
            is_wind_down = self._archive.decode(ProductEvent, one.record).type in _WIND_DOWN
            is_alone = not any(is_news) or (is_wind_down and past and not past[-1].unfinished)
            offsets = [other.record.offset for other in product_events if other.place == one.place]
            return bool(past and is_alone) and one.record.offset + 1 not in offsets
        action = self._adjustment(one)
        if not action.unfinished or not is_news[0]:
            return is_news[0]
        if not action.series_events and not any(map(self._has_passed, product_events)):
            return False
        # Part of an action is worth an update only while the rest is outstanding, or if it takes back what was final.
        return not any(is_news[1:]) or not all(revision.unfinished for revision in past)

    def _revisions(self, subject: Subject) -> list[Spooled]:
        """Without any that counts more series events than a later one: a mirror had lost some of those."""
        kept: list[Spooled] = []
        later: dict[str, int] = {}
        for one in reversed(self._spool.of(Adjustment.TOPIC, subject)):
            counts = {product.product: product.series_events for product in self._adjustment(one).products}
            if not kept or all(count <= later.get(code, 0) for code, count in counts.items()):
                kept, later = [one, *kept], counts
        return kept

    def _adjustment(self, one: Spooled) -> Adjustment:
        """An action's revisions are all looked at in the turn of each, so the latest few stay decoded."""
        if (at := (one.record.partition, one.record.offset)) not in self._decoded:
            if len(self._decoded) > _MOST_DECODED:
                self._decoded.clear()
            self._decoded[at] = self._archive.decode(Adjustment, one.record)
        return self._decoded[at]

    def _has_passed(self, one: Spooled) -> bool:
        position, offset = self._position, one.record.offset
        if position.round and offset < offset_in(position.round, one.place) and one.subject in self._of_last_round:
            return True
        return offset < position.at(one.place)

    def _pass(self, one: Spooled) -> None:
        self._position.move({one.place: one.record.offset + 1})
        self._note_day(one)

    def _note_day(self, one: Spooled) -> None:
        if one.name == Adjustment.TOPIC and (head := self._archive.head(one.record))["ex_date"]:
            row = head["isin"], str(head["ex_date"]), head["action_id"], head["new_isin"] or ""
            self._days.execute("INSERT OR IGNORE INTO days VALUES (?, ?, ?, ?)", row)

    def _recall(self) -> None:
        """Note the actions that had their turn before this start."""
        position, spool = self._position, self._spool
        if position.round is not None:
            began = position.round_from = position.done.copy() if position.round_from is None else position.round_from
            spans = {place: range(offset_in(began, place), offset_in(position.round, place)) for place in spool.held}
            in_round = [one for place, span in spans.items() for one in spool.along(place, span)]
            in_round.sort(key=lambda one: (one.record.timestamp_ms, *one.record[:3]))
            self._of_last_round = set(islice(dict.fromkeys(one.subject for one in in_round), position.updates))
        for place, span in spool.held.items():
            for one in filter(self._has_passed, spool.along(place, span) if place[0] == Adjustment.TOPIC else ()):
                self._note_day(one)

    def _history(self, subject: Subject, ahead: Spooled | None = None) -> ActionHistory:
        history = ActionHistory()
        for one in self._revisions(subject):
            if self._has_passed(one) or one == ahead:
                history.add(Dated(self._adjustment(one), moment(one.record.timestamp_ms)))
        return history

    def _same_step(self, due: Spooled) -> dict[Subject, Spooled]:
        """One input revises a day's actions in their order, in adjacent records. They make sense only together."""
        found: dict[Subject, Spooled] = {}
        start, last = due.record.offset, None
        for at, one in enumerate(self._spool.along(due.place, range(start, self._spool.held[due.place].stop)), start):
            if one.name != Adjustment.TOPIC or (one.record.offset, one.record.key) != (at, due.record.key):
                break
            head = self._archive.head(one.record)
            turn = head["last_cum_date"] or date.max, head["sequence"], head["action_id"]
            if last and turn <= last:
                break
            found[one.subject], last = one, turn
        return found

    def _series(self, own: ActionHistory, ahead: Mapping[Subject, Spooled]) -> Iterator[AdjustedSeries]:
        """Of the action, of the others of its day, and of later ones that have had their turn, under any later ISIN."""
        yield from (events := self._finder.log(own).every_revision())
        days = set(filter(None, [own.latest.ex_date, *(event.ex_date for event in latest(events))]))
        others = {at for at, one in ahead.items() if self._archive.head(one.record)["ex_date"] in days}
        isins = [own.latest.isin]
        for isin in isins if days else ():
            query = "SELECT action_id, new_isin FROM days WHERE isin = ? AND ex_date >= ?"
            for action_id, new_isin in self._days.execute(query, (isin, str(min(days)))).fetchall():
                others.add((isin, action_id))
                isins += [new_isin] if new_isin and new_isin not in isins else []
        others.update(self._earlier(own.latest, events))
        for subject in sorted(others - {own.subject}):
            yield from self._events_at(own.latest.venue, subject, ahead.get(subject))

    def _earlier(self, action: Adjustment, events: list[AdjustedSeries]) -> Iterator[Subject]:
        """What a reversed series goes back to may have been revised since. So these are the share's actions, newest
        first, down to the last day before this action's that still stands on each reversed product."""
        if not (products := {event.product for event in events if event.reversed}):
            return
        began = min(event.ex_date for event in events)
        for day, rows in groupby(self._days.execute(_NEWEST_FIRST, [action.isin] * 2), itemgetter(0)):
            for _, isin, action_id in rows:
                yield isin, action_id
                for event in standing(self._events_at(action.venue, (isin, action_id))):
                    if event.ex_date < began and str(event.ex_date) == day:
                        products.discard(event.new_code or event.product)
            if not products:
                return

    def _events_at(self, venue: str, subject: Subject, ahead: Spooled | None = None) -> list[AdjustedSeries]:
        history = self._history(subject, ahead)
        is_there = any(one.venue == venue for one in history.revisions.values())
        return self._finder.log(history).every_revision() if is_there else []


def _gist(action: Adjustment | None) -> object:
    """A revision that only tells of another input, such as a close that the action does not need, is no news."""
    return action and action.model_dump(exclude={"event_id", "revision", "sources", "workings"})
