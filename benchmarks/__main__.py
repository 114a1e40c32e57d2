"""`make bench`."""

import json
import os
import platform
import tempfile
import time
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path
from statistics import median

import click
from tabulate import tabulate

from benchmarks import comparisons, growth
from benchmarks.rig import Rig
from benchmarks.targets import TARGETS
from tests.support.broker import find_broker

_NIGHTS = (comparisons.worst_night, comparisons.thin_night, comparisons.mixed_night)
_OTHERS = (comparisons.one_chain, comparisons.ordinary_days, comparisons.recovery, growth.tenfold, growth.sixty_days)
WORKLOADS = {workload.__name__: workload for workload in (*_NIGHTS, *_OTHERS)}


def _processor_ticks() -> Counter[str]:
    """Linux's count of the time spent working, and of the time that a virtual machine's host took away."""
    user, nice, system, _, _, irq, softirq, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return Counter(working=user + nice + system + irq + softirq, stolen=stolen)


def _spread(runs: list[float]) -> str:
    """The median, and the range."""

    def rounded(figure: float) -> str:
        return f"{float(f'{figure:.3g}'):,g}"

    return f"{rounded(median(runs))} ({rounded(min(runs))} to {rounded(max(runs))})"


def _print_figures(results: dict[tuple[str, str], list[float]]) -> None:
    rows: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for (row, column), runs in results.items():
        rows[row][column] = _spread(runs)
    for is_growth in (False, True):
        table = [{"": row} | cells for row, cells in rows.items() if (growth.SECONDS in cells) == is_growth]
        click.echo(tabulate(table, "keys", "github") + "\n")


def _print_targets(results: dict[tuple[str, str], list[float]]) -> bool:
    """Whether all are met."""
    rows = []
    for target in (target for target in TARGETS if target.ours in results):
        ratios = [ours / theirs for ours, theirs in zip(results[target.ours], results[target.theirs], strict=True)]
        limit = f"at least {target.at_least}" if target.at_least else f"at most {target.at_most}"
        rows.append(
            (
                target.name,
                _spread(ratios),
                limit,
                "yes" if target.at_least <= median(ratios) <= target.at_most else "NO",
            )
        )
    click.echo(tabulate(rows, ["Ratio", "Measured", "Target", "Met"], "github"))
    return all(row[-1] == "yes" for row in rows)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(WORKLOADS)))
@click.option("--rounds", default=3, show_default=True)
def main(names: tuple[str, ...], rounds: int) -> None:
    """Run the workloads, or those named, and write benchmarks/results.json. A missed target fails the run."""
    results: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    before = _processor_ticks()
    with tempfile.TemporaryDirectory() as folder, find_broker(jvm=["-Xmx2g"]) as broker:
        rig = Rig(broker, Path(folder))
        for number, name in product(range(1, rounds + 1), names or WORKLOADS):
            for (row, column), figure in WORKLOADS[name](rig).items():
                results[row, column].append(figure)
                click.echo(f"{time.strftime('%T')} round {number}: {row}, {column}: {figure:,.2f}", err=True)
            written = {" / ".join(key): runs for key, runs in results.items()}
            Path(__file__).with_name("results.json").write_text(json.dumps(written, indent=2) + "\n")
    ticks = _processor_ticks() - before
    stolen = f"the host took {ticks['stolen'] / ticks.total():.1%} of the busy time"
    click.echo(f"{os.cpu_count()} cores, Python {platform.python_version()}; {stolen}.\n")
    _print_figures(results)
    if not _print_targets(results):
        raise SystemExit(1)


main()
