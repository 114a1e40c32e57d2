"""`make bench`."""

import json
import os
import platform
import time
from collections import Counter
from itertools import product
from pathlib import Path

import click

from benchmarks import comparisons, files, growth, readers
from benchmarks.report import print_figures, print_targets
from benchmarks.rig import Rig
from benchmarks.targets import Results

_EACH_ROUND = (
    *(comparisons.worst_night, comparisons.one_chain, comparisons.ordinary_days),
    *(growth.tenfold, growth.sixty_days, readers.readers, files.replay, files.table),
)
_ONCE = (comparisons.thin_night, comparisons.mixed_night, comparisons.recovery, files.positions)
"""No ratio of their times has a target."""
WORKLOADS = {workload.__name__: workload for workload in (*_EACH_ROUND, *_ONCE)}
_RESULTS = Path(__file__).with_name("results.json")


def _processor_ticks() -> Counter[str]:
    """Linux's count of the time spent working, and of the time that a virtual machine's host took away."""
    user, nice, system, _, _, irq, softirq, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return Counter(working=user + nice + system + irq + softirq, stolen=stolen)


def _measure(names: tuple[str, ...], rounds: int) -> None:
    results: dict[str, list[float]] = {}
    before = _processor_ticks()
    with Rig() as rig:
        for number, name in product(range(1, rounds + 1), names):
            rig.is_first_round, workload = number == 1, WORKLOADS[name]
            for (row, column), figure in workload(rig).items() if number == 1 or workload not in _ONCE else ():
                results.setdefault(f"{row} / {column}", []).append(figure)
                click.echo(f"{time.strftime('%T')} round {number}: {row}, {column}: {figure:,.2f}", err=True)
            _RESULTS.write_text(json.dumps(results, indent=2) + "\n")
    ticks = _processor_ticks() - before
    stolen = f"the host took {ticks['stolen'] / ticks.total():.1%} of the busy time"
    click.echo(f"{os.cpu_count()} cores, Python {platform.python_version()}; {stolen}.\n")


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(WORKLOADS)))
@click.option("--rounds", default=3, show_default=True, type=click.IntRange(1))
@click.option("--report", is_flag=True, help="Measure nothing, and judge the last results again.")
def main(names: tuple[str, ...], rounds: int, report: bool) -> None:
    """Run the workloads, or those named, and write benchmarks/results.json. A figure beyond its floor fails the run."""
    if not report:
        _measure(names or tuple(WORKLOADS), rounds)
    elif not _RESULTS.exists():
        raise click.ClickException("there are no results yet")
    results: Results = {tuple(key.split(" / ")): runs for key, runs in json.loads(_RESULTS.read_text()).items()}
    print_figures(results)
    if not print_targets(results):
        raise SystemExit(1)


main()
