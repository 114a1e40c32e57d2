"""The difference between the series events that stand and those that should."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from consumer.join.records import Ledger
from consumer.messages.restatement import Restatement
from consumer.rules.restate import reverse

_NOT_TERMS = ("before.series_isin", "after.series_isin", "before.settlement_price")


def reconcile(ledger: Ledger, wanted: Restatement | None) -> tuple[Ledger, list[Restatement]]:
    """The new ledger, and the events that bring subscribers to it."""
    old = ledger.standing
    if old is None and not ledger.reversed_at:
        return Ledger(wanted or None), [wanted] if wanted else []

    old_rows, new_rows = _rows(old), _rows(wanted)
    revisions = ledger.reversed_at | (dict(zip(old_rows, old.revision, strict=True)) if old else {})
    events = []
    if old and (gone := [row for row, series_id in enumerate(old_rows) if series_id not in new_rows]):
        reversal = reverse(old.take(gone))
        revisions |= zip(reversal.before.series_id, reversal.revision, strict=True)
        events.append(reversal)
    if wanted:
        changed = [new_row != old_rows.get(series_id) for series_id, new_row in new_rows.items()]
        numbers = [revisions.pop(series_id, 0) + differs for series_id, differs in zip(new_rows, changed, strict=True)]
        wanted = replace(wanted, revision=numbers)
        if any(changed):
            events.append(wanted.take([row for row, differs in enumerate(changed) if differs]))
    return Ledger(wanted or None, revisions), events


def same_terms(ledger: Ledger, wanted: Restatement | None) -> bool:
    """Whether the adjusted contracts stay as they are. A series' ISIN, for one, may still be filled in."""
    return _rows(ledger.standing, _NOT_TERMS) == _rows(wanted, _NOT_TERMS)


def _rows(table: Restatement | None, without: Collection[str] = ()) -> dict[str, tuple[Any, ...]]:
    if table is None:
        return {}
    columns = [column for name, column in table.columns().items() if name != "revision" and name not in without]
    heading = [tuple(vars(table.heading).values())] * len(table)
    return dict(zip(table.before.series_id, zip(heading, *columns, strict=True), strict=True))
