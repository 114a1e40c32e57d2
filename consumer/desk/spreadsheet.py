"""CSV in which no text can run as a formula, and the columns that it gives a series."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import TextIO

from consumer.desk.words import printable, text
from consumer.messages.events import AdjustedSeries, SeriesTerms

_SIDES = {"old": "before", "new": "after"}
_RELEASED_TERMS = [name for name in SeriesTerms.model_fields if name not in SeriesTerms.ADDED]
"""Later columns go at the end, so that these keep their places."""
SERIES_COLUMNS = {
    **{name: name for name in ("action_id", "ex_date", "factor", "product", "currency", "expiry", "right", "flex")},
    **{f"{age}_{name}": f"{side}.{name}" for name in _RELEASED_TERMS for age, side in _SIDES.items()},
    **{name: name for name in ("theoretical_size", "delivered_shares", "cash_shares", "equalization_payment")},
    **{name: name for name in ("method", "position_factor", "new_code")},
    **{f"{age}_deliverable": f"{side}.deliverable" for age, side in _SIDES.items()},
}


def series_cells(event: AdjustedSeries) -> dict[str, object]:
    return {name: attrgetter(path)(event) for name, path in SERIES_COLUMNS.items()}


def _cell(value: object) -> str:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * is_formula + printable(text(value))


_usual_cell = lru_cache(2**16)(_cell)
"""Most cells of a long table repeat."""


def write_csv(file: TextIO, names: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    writer = csv.writer(file, quoting=csv.QUOTE_ALL)  # unquoted, a semicolon starts a new cell in some locales
    writer.writerow(names)
    for row in rows:
        values = map(row.__getitem__, names)
        writer.writerow(
            [one if one is None else _usual_cell(one) if type(one) in (str, Decimal) else _cell(one) for one in values]
        )
