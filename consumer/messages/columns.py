"""Work on a whole column of series at once. Most values repeat down a column, and many columns hold only one."""

from collections.abc import Callable, Collection, Mapping, Sequence
from operator import itemgetter
from typing import TypeVar, cast

from consumer.messages.fast.lazy_columns import Derived, Lazy

K = TypeVar("K")
V = TypeVar("V")


def is_uniform(column: Sequence[object]) -> bool:
    """Whether one value fills the column. It may overlook equal values that are not the same object."""
    if isinstance(column, Lazy):  # or it would be a plain list
        return False
    return bool(column) and column[0] is column[-1] and column.count(column[0]) == len(column)


def distinct(column: Sequence[V]) -> Collection[V]:
    return column.distinct.values() if isinstance(column, Lazy) else set(column)


def look_up(table: Mapping[K, V], keys: Sequence[K]) -> list[V]:
    """Each key's value. `itemgetter` takes about half the time of a loop."""
    return list(itemgetter(*keys)(table)) if len(keys) > 1 else [table[key] for key in keys]


def mapped(function: Callable[[K], V], column: Sequence[K]) -> list[V]:
    """The function's result for each row. It is called once for each distinct value."""
    if is_uniform(column):
        return [function(column[0])] * len(column)
    if isinstance(column, Lazy):
        results = list(map(function, column.distinct.values()))
        if is_uniform(results):
            return results[:1] * len(column)
        return cast(list[V], Derived(column.cells, dict(zip(column.distinct, results, strict=True))))
    return look_up({value: function(value) for value in set(column)}, column)
