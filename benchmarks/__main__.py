"""`make bench`."""

import json
import os
import platform
import tempfile
from collections import Counter
from pathlib import Path

import click

from benchmarks import comparisons, growth
from benchmarks.rig import Rig
from tests.support.broker import find_broker

WORKLOADS = {
    workload.__name__: workload
    for workload in (
        comparisons.worst_night,
        comparisons.one_chain,
        comparisons.ordinary_days,
        comparisons.days_with_series_isins,
        growth.tenfold,
        growth.sixty_days,
    )
}


def _processor_ticks() -> Counter[str]:
    """Linux's count of the time spent working, and of the time that a virtual machine's host took away."""
    user, nice, system, _, _, irq, softirq, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return Counter(working=user + nice + system + irq + softirq, stolen=stolen)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(WORKLOADS)))
@click.option("--rounds", default=3, show_default=True, help="Of the worst night, the restart and the tenfold days.")
def main(names: tuple[str, ...], rounds: int) -> None:
    """Run the workloads, or those named, on one broker, and write benchmarks/results.json."""
    machine = {"cores": os.cpu_count(), "system": platform.platform(), "python": platform.python_version()}
    results: dict[str, comparisons.Figures] = {"machine": machine}
    with tempfile.TemporaryDirectory() as folder, find_broker(jvm=["-Xmx2g"]) as broker:
        rig = Rig(broker, Path(folder))
        for name in names or WORKLOADS:
            before = _processor_ticks()
            results[name] = WORKLOADS[name](rig, rounds)
            ticks = _processor_ticks() - before
            results[name]["share of busy time taken by the host"] = ticks["stolen"] / ticks.total()
            rounded = json.loads(json.dumps(results[name]), parse_float=lambda text: round(float(text), 2))
            click.echo("\n  ".join([name, *(f"{label}: {figures}" for label, figures in rounded.items())]))
            Path(__file__).with_name("results.json").write_text(json.dumps(results, indent=2) + "\n")


main()
