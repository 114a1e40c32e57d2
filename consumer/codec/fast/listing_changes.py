"""Rules out `UNANNOUNCED` from two listings' bytes. Where it cannot, the check itself decides."""

from collections.abc import Iterable
from datetime import date

from consumer.codec.chains import Head
from consumer.codec.fast.listing_pattern import lasting_rows, rows_held_after


def only_comes_and_goes(previous: Head, rows: list[bytes], day: date) -> bool:
    """Whether no id has other terms in a later listing's `rows`, and at least half of the open series remain."""
    if (old_rows := lasting_rows(previous)) is None:
        return False
    old, new = set(old_rows), set(rows)
    if not (gone := old - new) or not (added := new - old):
        return True
    if not _ids(gone).isdisjoint(_ids(added)):
        return False
    held = rows_held_after(previous, day)
    return 2 * len(gone.intersection(held)) <= len(held)


def _ids(rows: Iterable[bytes]) -> set[bytes]:
    """A row begins with twice the length of its id, in one byte."""
    return {row[: 1 + row[0] // 2] for row in rows}
