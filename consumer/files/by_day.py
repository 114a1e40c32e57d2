"""Any number of files, sorted by day on disk, so that memory does not grow with the days."""

import pickle
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from pathlib import Path

from consumer.files.entries import InvalidFiles, Problem
from consumer.messages.inputs import Action, AnyInput, Close, Decision, Listing

_TABLE = """
PRAGMA journal_mode = OFF;
CREATE TABLE inputs (day, topic, isin, place, product, revision, message);
CREATE INDEX in_order ON inputs (day, topic, isin, place, product, revision);
"""


class InputsByDay:
    def __init__(self) -> None:
        self._database = sqlite3.connect("")  # SQLite deletes the file when it is closed
        self._database.executescript(_TABLE)
        self._notices: list[Action] = []
        self.decisions: list[Decision] = []
        self.counts = Counter[type[AnyInput]]()

    def close(self) -> None:
        self._database.close()

    def read(self, paths: Iterable[Path], load: Callable[[Path], list[AnyInput]]) -> None:
        """One file at a time. It reads on after a problem, so that all are reported at once."""
        problems: list[Problem] = []
        for path in paths:
            try:
                self._add(load(path))
            except InvalidFiles as error:
                problems += error.problems
        if problems:
            raise InvalidFiles(problems)

    @property
    def notices(self) -> list[Action]:
        """The highest revision of each, as nothing says when the others held. The earliest action comes first."""
        highest = {(one.isin, one.action_id): one.revision for one in sorted(self._notices, key=lambda a: a.revision)}
        standing = (one for one in self._notices if one.revision == highest[one.isin, one.action_id])
        return sorted(standing, key=lambda one: (one.last_cum_date or date.max, one.isin, one.sequence, one.action_id))

    @property
    def days(self) -> list[date]:
        return [
            date.fromordinal(day) for (day,) in self._database.execute("SELECT DISTINCT day FROM inputs ORDER BY 1")
        ]

    def on(self, day: date) -> Iterator[Close | Listing]:
        """The closes and then the listings, each before its corrections."""
        query = "SELECT message FROM inputs WHERE day = ? ORDER BY topic, isin, place, product, revision"
        return (pickle.loads(message) for (message,) in self._database.execute(query, (day.toordinal(),)))

    def _add(self, messages: list[AnyInput]) -> None:
        self.counts.update(map(type, messages))
        self._notices += (one for one in messages if isinstance(one, Action))
        self.decisions += (one for one in messages if isinstance(one, Decision))
        rows = (_row(one) for one in messages if isinstance(one, Close | Listing))
        with self._database:
            self._database.executemany("INSERT INTO inputs VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def _row(message: Close | Listing) -> tuple[object, ...]:
    where = (message.market, "") if isinstance(message, Close) else (message.venue, message.product)
    return message.date.toordinal(), message.TOPIC, message.isin, *where, message.revision, pickle.dumps(message)
