"""`python -m benchmarks.release`: this tree's processor time against that of a commit, without a broker."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
from tabulate import tabulate

from benchmarks.market import evening, ordinary_day
from benchmarks.timed_processor import Batch
from consumer.kafka.publisher import Parcel

LAST_RELEASE = "a3b937d"
ROOT = Path(__file__).parent.parent
TURN = 10
"""Records. The two sides take such short turns that a change in the machine's speed falls on both alike."""


class Workload(NamedTuple):
    before: list[Parcel]
    timed: list[Parcel]
    series_events: int


def workloads() -> dict[str, Workload]:
    def night(shares: range, series: int) -> Workload:
        return Workload(evening(shares, series, -1), evening(shares, series, due=shares), len(shares) * series)

    return {
        "Night: 100 actions of 1,000 series": night(range(100), 1000),
        "Night: 300 actions of 2 series": night(range(300), 2),
        "Day: 2,000 shares of 100 series, 2 actions": Workload(ordinary_day(0, 2000), ordinary_day(1, 2000), 200),
        "Day: 2,000 shares, a fifth gain or lose series": Workload(
            ordinary_day(0, 2000), ordinary_day(1, 2000, changing=True), 200
        ),
    }


class Side(NamedTuple):
    process: subprocess.Popen[bytes]

    def send(self, batch: Batch | None) -> None:
        assert self.process.stdin
        pickle.dump(batch, self.process.stdin)
        self.process.stdin.flush()

    def apply(self, parcels: Sequence[Parcel]) -> tuple[float, int]:
        assert self.process.stdout
        self.send([(parcel.topic, parcel.isin.encode(), parcel.value) for parcel in parcels])
        seconds, series = pickle.load(self.process.stdout)
        return seconds, series


@contextmanager
def running(tree: Path) -> Iterator[Side]:
    command = [sys.executable, "-P", str(ROOT / "benchmarks/timed_processor.py")]
    environment = os.environ | {"PYTHONPATH": str(tree), "PYTHONHASHSEED": "0"}
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})  # one core for both: cores differ in speed
        yield (side := Side(process))
        side.send(None)


def one_round(workload: Workload, sides: list[Side]) -> list[float]:
    """Each side's seconds."""
    for side in sides:
        side.apply([])
        side.apply(workload.before)
    turns: dict[Side, list[tuple[float, int]]] = {side: [] for side in sides}
    for number, first in enumerate(range(0, len(workload.timed), TURN)):
        for side in sides[::-1] if number % 2 else sides:
            turns[side].append(side.apply(workload.timed[first : first + TURN]))
    if any(sum(series for _, series in some) != workload.series_events for some in turns.values()):
        raise click.ClickException(f"a side did not publish {workload.series_events:,} series events")
    return [sum(seconds for seconds, _ in turns[side]) for side in sides]


@click.command()
@click.argument("commit", default=LAST_RELEASE)
@click.option("--rounds", default=5, show_default=True, type=click.IntRange(1))
def main(commit: str, rounds: int) -> None:
    """Compare the processor time of this tree with that of COMMIT. A first round warms up, and does not count."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        raise click.ClickException(f"git has no commit {commit!r}")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
        with running(ROOT) as ours, running(Path(folder)) as theirs:
            for name, workload in workloads().items():
                _, *times = (one_round(workload, [ours, theirs]) for _ in range(1 + rounds))
                ratios = [now / then for now, then in times]
                spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
                rows.append((name, *map(median, zip(*times, strict=True)), spread))
    click.echo(tabulate(rows, ["Workload", "This tree, s", f"{commit}, s", "Ratio"], "github", floatfmt=".3f"))


if __name__ == "__main__":
    main()
