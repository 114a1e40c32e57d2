"""A target is what users should get. A floor only guards what they have: a figure beyond it fails the run."""

from statistics import median
from typing import Literal, NamedTuple

from benchmarks import files, growth, readers
from benchmarks.comparisons import CHANGING_DAY, DAY, FORWARDED_DAY, MEMORY, NEXT_DAY, NIGHT, P99
from benchmarks.figures import MEGABYTES, SECONDS
from benchmarks.rig import EXDATE, EXDATE_2, STREAMS, STREAMS_2, Setup

Results = dict[tuple[str, str], list[float]]
"""Each figure, round by round."""
_NOISE = 0.25


class Target(NamedTuple):
    name: str
    ours: tuple[str, str]
    theirs: tuple[str, str] | None
    """What it is divided by, within each round."""
    limit: float
    measured: float
    """The median that docs/benchmarks.md gives."""
    side: Literal["at most", "at least"] = "at most"

    @property
    def floor(self) -> float:
        return self.measured * (1 + _NOISE if self.side == "at most" else 1 - _NOISE)

    def runs(self, results: Results) -> list[float]:
        if not self.theirs:
            return results[self.ours]
        return [ours / theirs for ours, theirs in zip(results[self.ours], results[self.theirs], strict=True)]

    def is_within(self, bound: float, results: Results) -> bool:
        figure = median(self.runs(results))
        return figure <= bound if self.side == "at most" else figure >= bound


_Ratio = tuple[str, tuple[str, str], tuple[str, str]]


def _to_streams(what: str, ours: Setup = EXDATE, theirs: Setup = STREAMS) -> _Ratio:
    return f"{what.rpartition(',')[0]}: {ours} to {theirs}", (what, str(ours)), (what, str(theirs))


def _grown(name: str, large: str, usual: str, unit: str = SECONDS) -> _Ratio:
    return name, (large, unit), (usual, unit)


def _tenfold(label: str) -> _Ratio:
    return _grown(f"A day with {label}", label, growth.USUAL)


def _history(reader: str) -> _Ratio:
    return _grown(f"{reader}, with 10 × the actions", f"{reader}: {readers.TENFOLD}", f"{reader}: {readers.USUAL}")


_FORWARDED = "Ordinary day: a default producer to a well-placed one", (FORWARDED_DAY, str(EXDATE)), (DAY, str(EXDATE))

TARGETS = [
    Target(*_FORWARDED, limit=2.5, measured=2.72),
    Target(*_to_streams(CHANGING_DAY), limit=2, measured=1.62),
    Target(*_to_streams(NEXT_DAY), limit=4, measured=3.55),
    Target(*_to_streams(NIGHT), limit=0.8, measured=0.735, side="at least"),
    Target(*_to_streams(P99), limit=1, measured=1.09),
    Target(*_to_streams(DAY), limit=2, measured=1.29),
    Target(*_to_streams(DAY, EXDATE_2, STREAMS_2), limit=2, measured=0.808),
    Target(*_to_streams(MEMORY), limit=0.5, measured=0.463),
    Target(*_tenfold(growth.MORE_ISINS), limit=10, measured=7.34),
    Target(*_tenfold(growth.MORE_SERIES), limit=10, measured=4.72),
    Target(*_tenfold(growth.MORE_FINISHED), limit=10, measured=2.28),
    Target(*_tenfold(growth.MORE_WARNED), limit=10, measured=1.98),
    Target(*_grown("A day, after sixty days", growth.OLD, growth.YOUNG), limit=1.2, measured=1.02),
    Target(*_grown("Memory, after sixty days", growth.OLD, growth.YOUNG, MEGABYTES), limit=1.2, measured=1.02),
    Target(*_history(readers.SUBSCRIBER), limit=10, measured=6.7),
    Target(*_history(readers.STATUS), limit=10, measured=1.13),
    Target(*_history(readers.BOARD), limit=10, measured=1.7),
    Target(*_grown("replay, with 10 × the shares", files.TENFOLD_REPLAY, files.REPLAY), limit=10, measured=3.91),
    Target(*_grown(f"{files.TABLE}, to csv.reader", files.TABLE, files.ONLY_SPLIT), limit=10, measured=4.18),
    Target(f"{files.TABLE}, MB", (files.TABLE, MEGABYTES), None, limit=400, measured=215),
    Target(f"{files.POSITIONS}, MB", (files.POSITIONS, MEGABYTES), None, limit=500, measured=262),
]
