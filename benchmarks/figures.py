"""What a workload gives."""

from benchmarks.commands import Cost

Figures = dict[tuple[str, str], float]
"""By what is measured, and then by contender or by unit."""
SECONDS, MEGABYTES = "Time, s", "Peak, MB"


def costs(label: str, cost: Cost) -> Figures:
    return {(label, SECONDS): cost.seconds, (label, MEGABYTES): cost.megabytes}
