"""Each target is a ratio of two figures from the same round. Its median over the rounds counts."""

from typing import NamedTuple

from benchmarks.comparisons import DAY, MEMORY, NIGHT, P99
from benchmarks.growth import MEGABYTES, OLD, SECONDS, TENFOLD, USUAL, YOUNG
from benchmarks.rig import EXDATE, EXDATE_2, QUIX, STREAMS, STREAMS_2

FLAT = 1.2


class Target(NamedTuple):
    name: str
    ours: tuple[str, str]
    theirs: tuple[str, str]
    at_least: float = 0
    at_most: float = float("inf")


def _against(what: str, ours: object, theirs: object, **limit: float) -> Target:
    return Target(f"{what.rpartition(',')[0]}: {ours} to {theirs}", (what, str(ours)), (what, str(theirs)), **limit)


TARGETS = [
    _against(NIGHT, EXDATE, STREAMS, at_least=1),
    _against(NIGHT, EXDATE_2, STREAMS_2, at_least=1),
    _against(NIGHT, EXDATE, QUIX, at_least=10),
    _against(P99, EXDATE, STREAMS, at_most=1),
    _against(DAY, EXDATE, STREAMS, at_most=2),
    _against(DAY, EXDATE_2, STREAMS_2, at_most=2),
    _against(MEMORY, EXDATE, STREAMS, at_most=0.5),
    *(Target(f"Time with {label}", (label, SECONDS), (USUAL, SECONDS), at_most=10) for label in TENFOLD),
    Target("Time after sixty days", (OLD, SECONDS), (YOUNG, SECONDS), at_most=FLAT),
    Target("Memory after sixty days", (OLD, MEGABYTES), (YOUNG, MEGABYTES), at_most=FLAT),
]
