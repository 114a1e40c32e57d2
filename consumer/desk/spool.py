"""Records that were read, kept in a temporary file and found by their action. Memory does not grow with them."""

import marshal
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from consumer.desk.archive import Archive
from consumer.service.records import Incoming, Place
from consumer.view.history import Subject
from consumer.view.revisions import subject_of

_TABLES = """
PRAGMA journal_mode = OFF;
CREATE TABLE records (name, partition, offset, isin, action_id, event_id, record);
CREATE UNIQUE INDEX by_place ON records (name, partition, offset);
CREATE INDEX by_action ON records (name, isin, action_id);
"""
_PAGE = 100


class Spooled(NamedTuple):
    name: str
    """The topic, without its prefix."""
    event_id: str
    record: Incoming

    @property
    def place(self) -> Place:
        return self.name, self.record.partition

    @property
    def subject(self) -> Subject:
        return subject_of(self.event_id)


class Spool:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self.database = sqlite3.connect("", check_same_thread=False)  # SQLite deletes the file when it is closed
        self.database.executescript(_TABLES)
        self.held: dict[Place, range] = {}
        """Of each partition it holds one stretch, with no gap."""

    def hold(self, ranges: Mapping[Place, range], patient: bool = False) -> None:
        """Read what is lacking of these. If `patient`, wait for a transaction that is still open."""
        held = {place: self.held.get(place, range(span.start, span.start)) for place, span in ranges.items()}
        self._read({place: range(ranges[place].start, span.start) for place, span in held.items()}, patient)
        self._read({place: range(span.stop, ranges[place].stop) for place, span in held.items()}, patient)
        for place, span in held.items():
            self.held[place] = range(min(span.start, ranges[place].start), max(span.stop, ranges[place].stop))

    def subjects(self) -> list[Subject]:
        return self.database.execute("SELECT DISTINCT isin, action_id FROM records").fetchall()

    def count(self, name: str, subject: Subject) -> int:
        query = "SELECT count(*) FROM records WHERE (name, isin, action_id) = (?, ?, ?)"
        return int(self.database.execute(query, (name, *subject)).fetchone()[0])

    def of(self, name: str, subject: Subject) -> list[Spooled]:
        """In the order of publishing. Only after a repartition do they lie in several partitions."""
        found = self._select("INDEXED BY by_action WHERE (name, isin, action_id) = (?, ?, ?)", name, *subject)
        found.sort(key=lambda one: one.record.offset)
        began = {one.record.partition: one.record.timestamp_ms for one in reversed(found)}
        return sorted(found, key=lambda one: (began[one.record.partition], one.record.partition))

    def along(self, place: Place, span: range) -> Iterator[Spooled]:
        where, start = "WHERE (name, partition) = (?, ?) AND offset >= ? AND offset < ? ORDER BY offset", span.start
        size = 1  # most callers want only the first few
        while page := self._select(f"{where} LIMIT ?", *place, start, span.stop, size):
            yield from page
            start, size = page[-1].record.offset + 1, min(2 * size, _PAGE)

    def _select(self, where: str, *values: object) -> list[Spooled]:
        rows = self.database.execute(f"SELECT name, event_id, record FROM records {where}", values)
        return [Spooled(name, event_id, Incoming(*marshal.loads(record))) for name, event_id, record in rows]

    def _read(self, ranges: Mapping[Place, range], patient: bool) -> None:
        archive = self._archive

        def rows(records: Iterable[Incoming]) -> Iterator[tuple[object, ...]]:
            for record in records:
                name, where = archive.event_id(record), (archive.name_of(record), record.partition, record.offset)
                yield *where, *subject_of(name), name, marshal.dumps(tuple(record))

        with self.database:
            statement = "INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?, ?, ?, ?)"
            self.database.executemany(statement, rows(archive.records(ranges, patient)))
