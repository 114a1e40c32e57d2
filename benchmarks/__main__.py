"""`make bench`."""

import json
import os
import platform
import tempfile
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
        growth.tenfold,
        growth.sixty_days,
    )
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(WORKLOADS)))
@click.option("--rounds", default=3, show_default=True, help="Of the worst night, and of the restart.")
def main(names: tuple[str, ...], rounds: int) -> None:
    """Run the workloads, or those named, on one broker, and write benchmarks/results.json."""
    results = {"machine": {"cores": os.cpu_count(), "system": platform.platform(), "python": platform.python_version()}}
    with tempfile.TemporaryDirectory() as folder, find_broker(jvm=["-Xmx2g"]) as broker:
        rig = Rig(broker, Path(folder))
        for name in names or WORKLOADS:
            results[name] = WORKLOADS[name](rig, rounds)
            rounded = json.loads(json.dumps(results[name]), parse_float=lambda text: round(float(text), 2))
            click.echo("\n  ".join([name, *(f"{label}: {figures}" for label, figures in rounded.items())]))
            Path(__file__).with_name("results.json").write_text(json.dumps(results, indent=2) + "\n")


main()
