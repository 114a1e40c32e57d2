"""Text and tables within a width. Lines break between words, so that no number or id is ever cut."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from tabulate import tabulate

_GAP = 2
_PROSE_FROM, _PROSE_AT_LEAST = 40, 30


class Column(NamedTuple):
    name: str
    cells: list[str]
    is_numeric: bool

    @property
    def width(self) -> int:
        lines = (line for cell in self.cells for line in cell.split("\n"))
        return max(max(map(len, self.name.split("\n"))) + _GAP, *map(len, lines))


def wrapped(text: str, width: int, lead: str = "") -> str:
    """Later lines hang under the end of `lead`."""
    if len(lead) + len(text) <= width:
        return lead + text
    return textwrap.fill(
        text,
        width,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def fitted(columns: list[Column], width: int, keys: int) -> Iterator[str]:
    """One table, or several that share their first `keys` columns."""
    if _width(columns) > width:
        columns = [column._replace(name=column.name.replace(" ", "\n")) for column in columns]
    head, parts = columns[:keys], [columns[:keys]]
    for column in columns[keys:]:
        is_prose = column.width > _PROSE_FROM
        if _width(parts[-1]) + _GAP + (_PROSE_AT_LEAST if is_prose else column.width) > width and parts[-1] != head:
            parts.append(list(head))
        room = max(width - _width(parts[-1]) - _GAP, _PROSE_AT_LEAST)
        parts[-1].append(column._replace(cells=[wrapped(cell, room) for cell in column.cells]) if is_prose else column)
    for part in parts:
        rows = list(zip(*(column.cells for column in part), strict=True))
        align = ["right" if column.is_numeric else "left" for column in part]
        yield tabulate(rows, [column.name for column in part], disable_numparse=True, colalign=align)


def _width(columns: list[Column]) -> int:
    return sum(column.width + _GAP for column in columns) - _GAP
