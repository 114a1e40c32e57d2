"""One partition's inputs, merged by timestamp, so that a backlog is read as it would have been live."""

from collections import deque
from collections.abc import Mapping
from itertools import islice

from consumer.service.records import Incoming

FETCH_BYTES = 4 * 2**20
"""The most that one round takes from the client. A lane that holds twice as much is paused."""
WRONG_CLOCK_MS = 3_600_000
"""A timestamp that is further in the future says nothing."""
_RECORD_OVERHEAD = 300
_MOST_WRONG_CLOCKS = 100


class Lane:
    """The records of one input that have been fetched and not yet applied."""

    def __init__(self, start: int) -> None:
        self.records: deque[Incoming] = deque()
        self.size = 0
        self.fetched = start
        """Every record below this offset has been fetched."""
        self.end: int | None = None
        """Where the input ended, asked after the partition's latest fetch. None if that is yet to be asked."""

    @property
    def next_offset(self) -> int:
        return self.records[0].offset if self.records else self.fetched

    def next_ms(self, latest_ms: float) -> int:
        """A record stamped after `latest_ms` has a wrong clock. It was sent no later than the next that has not."""
        if (first := self.records[0].timestamp_ms) <= latest_ms:
            return first
        later = (record.timestamp_ms for record in islice(self.records, _MOST_WRONG_CLOCKS))
        return next((sent_ms for sent_ms in later if sent_ms <= latest_ms), first)

    @property
    def may_hide_older(self) -> bool:
        return not self.records and (self.end is None or self.fetched < self.end)


class Inbox:
    def __init__(self, starts: Mapping[str, int]) -> None:
        self.lanes = {name: Lane(start) for name, start in starts.items()}
        self._taken: list[tuple[Lane, Incoming]] = []

    def add(self, name: str, record: Incoming) -> None:
        lane = self.lanes[name]
        if record.offset >= lane.fetched:
            lane.records.append(record)
            lane.size += record.size + _RECORD_OVERHEAD
            lane.fetched = record.offset + 1
            for other in self.lanes.values():  # an older record may have reached any of them since we asked
                other.end = None

    def reached(self, name: str, offset: int) -> None:
        """The consumer found no more records below `offset`. Transaction markers leave such gaps."""
        self.lanes[name].fetched = max(self.lanes[name].fetched, offset)

    @property
    def has_records(self) -> bool:
        return any(lane.records for lane in self.lanes.values())

    @property
    def needs_ends(self) -> bool:
        return self.has_records and not self.knows_ends

    @property
    def knows_ends(self) -> bool:
        return all(lane.end is not None for lane in self.lanes.values())

    @property
    def may_hide_older(self) -> bool:
        return any(lane.may_hide_older for lane in self.lanes.values())

    def oldest(self, latest_ms: float = float("inf")) -> tuple[str, Incoming] | None:
        """The next record to apply, unless another input may yet bring an older one."""
        oldest, oldest_ms = None, 0
        for name, lane in self.lanes.items():
            if not lane.records:
                if lane.may_hide_older:
                    return None
            elif (sent_ms := lane.next_ms(latest_ms)) < oldest_ms or oldest is None:
                oldest, oldest_ms = (name, lane.records[0]), sent_ms
        return oldest

    def take(self, name: str) -> None:
        lane = self.lanes[name]
        record = lane.records.popleft()
        lane.size -= record.size + _RECORD_OVERHEAD
        self._taken.append((lane, record))

    def put_back(self) -> None:
        """Undo the last `take`."""
        lane, record = self._taken.pop()
        lane.records.appendleft(record)
        lane.size += record.size + _RECORD_OVERHEAD

    def commit(self) -> None:
        self._taken.clear()

    def roll_back(self) -> None:
        """Put back all that was taken, so that an abort needs no seek and no committed offset."""
        while self._taken:
            self.put_back()
