"""A column of a listing that stays in Avro until its values are asked for."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

_FIRST_FEW = 4


class Encoded(Sequence[Any]):
    """It reads like a list. Ids, ISINs and an option's price only pass through to the events, and are never decoded."""

    def __init__(self, field: str, cells: list[bytes], read: Callable[[list[bytes]], list[Any]]) -> None:
        """The cells are known to be valid, and each is what fastavro would write for its value."""
        self.field, self.cells, self._read = field, cells, read

    @cached_property
    def _values(self) -> list[Any]:
        return self._read(self.cells)

    @cached_property
    def distinct(self) -> dict[bytes, Any]:
        cells = list(dict.fromkeys(self.cells))
        return dict(zip(cells, self._read(cells), strict=True))

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, at: Any) -> Any:
        return self._values[at]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values) if "_values" in vars(self) else chain.from_iterable(self._in_two_parts())

    def __eq__(self, other: object) -> bool:
        return other is self or self._values == (other._values if isinstance(other, Encoded) else other)

    __hash__ = None  # type: ignore[assignment]

    def _in_two_parts(self) -> Iterator[list[Any]]:
        """Whether there is any open interest is mostly clear after the first few series."""
        yield self._read(self.cells[:_FIRST_FEW])
        yield self._values[_FIRST_FEW:]
