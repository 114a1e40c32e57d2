"""Gauges that name open actions, so that an alert can. Each has a bounded number of series."""

from collections import defaultdict
from collections.abc import Mapping
from heapq import nsmallest

from prometheus_client import Gauge

MOST_NAMED = 20

Labels = tuple[str, ...]
"""Those of a group, such as a venue and a status, and then an ISIN and an action's id."""


class OpenActions:
    def __init__(self, gauge: Gauge) -> None:
        self._gauge = gauge
        self._shown: dict[Labels, float] = {}

    def show(self, values: Mapping[Labels, float]) -> None:
        """The lowest values of each group, and no others. A scrape meanwhile misses none that stays."""
        groups: defaultdict[Labels, list[tuple[float, Labels]]] = defaultdict(list)
        for labels, value in values.items():
            groups[labels[:-2]].append((value, labels))
        shown = {labels: value for group in groups.values() for value, labels in nsmallest(MOST_NAMED, group)}
        for labels, value in shown.items() - self._shown.items():
            self._gauge.labels(*labels).set(value)
        for labels in self._shown.keys() - shown.keys():
            self._gauge.remove(*labels)
        self._shown = shown
