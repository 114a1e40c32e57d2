"""The order of a partition's waiting records. The store has the records themselves.

A share that follows another ISIN must not get ahead of it. So before each of its inputs it sends a probe there, which
comes back behind all that the other ISIN has to tell up to that time. Meanwhile its records are set aside, and other
shares go on. Probes are kept only in memory: one that is forgotten is sent again.
"""

from collections import Counter
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import NamedTuple

from consumer.join.keys import WaitingKey


def waiting_key(sent_ms: int, is_input: bool, arrival: int, source: object) -> WaitingKey:
    """By time, then notes before inputs, then by arrival. `source` keeps keys apart through a repartition."""
    return WaitingKey(f"{sent_ms:013}/{'' if is_input else '-'}{arrival:019}/{source}")


class Waiting(NamedTuple):
    key: WaitingKey
    isin: str

    @property
    def sent_ms(self) -> int:
        return int(self.key.order[:13])

    @property
    def is_note(self) -> bool:
        return self.key.order[14] == "-"

    @property
    def arrival(self) -> int:
        return abs(int(self.key.order.split("/")[1]))


@dataclass
class _Probing:
    key: WaitingKey
    """Of the input that waits for the probes."""
    away: set[bytes]
    aside: list[Waiting] = field(default_factory=list)


class Queue:
    def __init__(self) -> None:
        self._present: set[Waiting] = set()
        self._heap: list[Waiting] = []
        """It also holds some that have gone since."""
        self._counts = Counter[str]()
        self._probing: dict[str, _Probing] = {}

    def __len__(self) -> int:
        return len(self._present)

    def __contains__(self, isin: str) -> bool:
        return isin in self._counts

    def add(self, waiting: Waiting) -> None:
        if waiting not in self._present:
            self._present.add(waiting)
            self._counts[waiting.isin] += 1
            heappush(self._heap, waiting)

    def discard(self, waiting: Waiting) -> None:
        if waiting in self._present:
            self._present.remove(waiting)
            self._counts[waiting.isin] -= 1
            if not self._counts[waiting.isin]:
                del self._counts[waiting.isin]
                self.forget_probes(waiting.isin)

    def first(self) -> Waiting | None:
        """The oldest that does not wait for a probe."""
        while self._heap:
            top = self._heap[0]
            if top in self._present:
                if not ((probing := self._probing.get(top.isin)) and probing.away and top.key >= probing.key):
                    return top
                probing.aside.append(top)
            heappop(self._heap)
        return None

    def oldest(self) -> Waiting | None:
        first = self.first()
        return min(
            filter(None, [first, *(min(one.aside, default=None) for one in self._probing.values())]), default=None
        )

    def is_cleared(self, waiting: Waiting) -> bool:
        probing = self._probing.get(waiting.isin)
        return probing is not None and probing.key == waiting.key and not probing.away

    def await_probes(self, waiting: Waiting, names: set[bytes]) -> None:
        self.forget_probes(waiting.isin)
        self._probing[waiting.isin] = _Probing(waiting.key, names)

    def probe_is_back(self, isin: str, name: bytes) -> None:
        if probing := self._probing.get(isin):
            probing.away.discard(name)
            while probing.aside and not probing.away:
                heappush(self._heap, probing.aside.pop())

    def forget_probes(self, isin: str | None = None) -> None:
        """Of one share, or of all."""
        for one in [isin] if isin else list(self._probing):
            for waiting in probing.aside if (probing := self._probing.pop(one, None)) else ():
                heappush(self._heap, waiting)
