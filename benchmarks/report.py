"""Prints the results as Markdown tables."""

from collections import defaultdict
from statistics import median

import click
from tabulate import tabulate

from benchmarks.figures import SECONDS
from benchmarks.targets import TARGETS, Results


def print_figures(results: Results) -> None:
    rows: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for (row, column), runs in results.items():
        rows[row][column] = _spread(runs)
    for is_by_unit in (False, True):
        table = [{"": row} | cells for row, cells in rows.items() if (SECONDS in cells) == is_by_unit]
        click.echo(tabulate(table, "keys", "github", disable_numparse=True) + "\n")


def print_targets(results: Results) -> bool:
    """Whether all the floors hold."""
    targets, floors = [], []
    for one in (one for one in TARGETS if one.ours in results):
        runs, is_met, holds = one.runs(results), one.is_within(one.limit, results), one.is_within(one.floor, results)
        targets.append((one.name, _spread(runs), f"{one.side} {one.limit}", "yes" if is_met else "no"))
        floors.append((one.name, _rounded(median(runs)), f"{one.side} {_rounded(one.floor)}", "yes" if holds else "NO"))
    click.echo(tabulate(targets, ["", "Measured", "Target", "Met"], "github", disable_numparse=True) + "\n")
    click.echo(tabulate(floors, ["", "Measured", "Floor", "Holds"], "github", disable_numparse=True))
    return all(row[-1] == "yes" for row in floors)


def _spread(runs: list[float]) -> str:
    """The median, and the range."""
    return _rounded(median(runs)) + f" ({_rounded(min(runs))} to {_rounded(max(runs))})" * (len(runs) > 1)


def _rounded(figure: float) -> str:
    return f"{float(f'{figure:.3g}'):,g}"
