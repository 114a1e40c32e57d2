"""What the service is handed. `consumer.kafka` gives it the real ones, and the simulator its own."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from consumer.service.records import GroupOffset, Incoming, Outgoing, Place
from consumer.service.topics import Topic
from consumer.settings import Settings

if TYPE_CHECKING:
    from consumer.service.layout import Layout
    from consumer.service.partition import Partition
    from consumer.service.restore import Loaded


class Time(Protocol):
    def time(self) -> float: ...
    def monotonic(self) -> float: ...
    def sleep(self, seconds: float, /) -> None: ...


REAL_TIME: Time = time


def now_ms(clock: Time) -> int:
    return int(clock.time() * 1000)


class Log(Protocol):
    """`kafka.cluster.Cluster` documents each question."""

    settings: Settings
    is_builtin: bool

    def require(self, names: Collection[str]) -> dict[str, Topic]: ...
    def starts(self, places: Collection[Place]) -> dict[Place, int]: ...
    def stable_ends(self, places: Collection[Place]) -> dict[Place, int]: ...
    def true_ends(self, places: Collection[Place]) -> dict[Place, int]: ...
    def committed(self, places: Collection[Place], settled: bool = False) -> dict[Place, GroupOffset]: ...
    def renew(self) -> None: ...
    def read(
        self,
        ranges: Mapping[Place, range],
        patience: float | None = None,
        verify: bool = True,
        tick: Callable[[], None] = ...,
    ) -> Iterator[Incoming]: ...


class Assignment(NamedTuple):
    """What one generation of the group gives this replica."""

    numbers: list[int]
    all_are_able: bool
    """To use the three extra topics."""


class GroupMember(Protocol):
    is_able: bool
    metadata: Any
    changes: int
    changed_at: float

    def poll(self, wait: float = 0) -> None: ...
    def assignment(self, count: int) -> Assignment | None: ...
    def close(self) -> None: ...
    def abandon(self) -> None: ...


class InputFetcher(Protocol):
    def follow(self, partitions: Iterable["Partition"]) -> None: ...
    def fetch(self, wait: float, most_records: int) -> None: ...
    def renew_if_stuck(self) -> None: ...
    def close(self) -> None: ...


class StateLoader(Protocol):
    started: float
    outcome: "Future[Loaded]"

    def cancel(self, wait: float = 0) -> None: ...


class Writer(Protocol):
    def open(self) -> object: ...
    def send(self, records: Iterable[Outgoing]) -> None: ...
    def commit(self, records: Iterable[Outgoing], offsets: Mapping[Place, GroupOffset], membership: Any) -> None: ...
    def abandon(self) -> None: ...
    def serve_logs(self) -> None: ...


class Clients(Protocol):
    @property
    def log(self) -> Log: ...
    def why_no_extra_topics(self) -> str | None: ...
    def member(self, is_able: bool) -> GroupMember: ...
    def fetcher(self) -> InputFetcher: ...
    def loader(self, numbers: list[int], layout: "Layout") -> StateLoader: ...
    def writer(self, wait: Callable[[str], None]) -> Writer: ...
