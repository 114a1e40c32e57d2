"""Columns that stay in a listing's Avro until their values are asked for."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

_FIRST_FEW = 4


class Lazy(Sequence[Any]):
    """It reads like a list. Each row has a cell, which is one field's bytes, and equal cells give equal values."""

    def __init__(self, cells: list[bytes], read: Callable[[list[bytes]], list[Any]]) -> None:
        self.cells, self._read = cells, read

    @cached_property
    def _values(self) -> list[Any]:
        return self._read(self.cells)

    @cached_property
    def distinct(self) -> dict[bytes, Any]:
        """The value of each cell, in the order in which the cells first appear."""
        cells = list(dict.fromkeys(self.cells))
        return dict(zip(cells, self._read(cells), strict=True))

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, at: Any) -> Any:
        return self._values[at]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values) if "_values" in vars(self) else chain.from_iterable(self._in_two_parts())

    def __eq__(self, other: object) -> bool:
        return other is self or self._values == (other._values if isinstance(other, Lazy) else other)

    __hash__ = None  # type: ignore[assignment]

    def _in_two_parts(self) -> Iterator[list[Any]]:
        """Whether there is any open interest is mostly clear after the first few series."""
        yield self._read(self.cells[:_FIRST_FEW])
        yield self._values[_FIRST_FEW:]


class Encoded(Lazy):
    """A listing's own column. Ids, ISINs and an option's price pass through to the events, and are never decoded."""

    def __init__(self, field: str, cells: list[bytes], read: Callable[[list[bytes]], list[Any]]) -> None:
        """The cells are known to be valid, and each is what fastavro would write for its value."""
        super().__init__(cells, read)
        self.field = field

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Encoded) and other.field == self.field:
            return other.cells == self.cells
        return super().__eq__(other)


class Joined(Encoded):
    """One that was stored end to end. It is cut into cells only if they are asked for."""

    def __init__(self, field: str, cut: Callable[[], list[bytes]], read: Callable[[list[bytes]], list[Any]]) -> None:
        self.field, self._cut, self._read = field, cut, read

    @cached_property
    def cells(self) -> list[bytes]:  # type: ignore[override]
        return self._cut()


class Derived(Lazy):
    """It follows from one column of a listing, as new strikes do from the old ones."""

    def __init__(self, cells: list[bytes], by_cell: dict[bytes, Any]) -> None:
        super().__init__(cells, lambda some: list(map(by_cell.__getitem__, some)))
        self.distinct = by_cell
