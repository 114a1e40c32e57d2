"""Dates as people write them. `03/04/2024` is read only if a flag or the file's other dates say what it means."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Literal

from consumer.files.limits import MOST_FAULTS, MOST_FIGURE_LENGTH

DateOrder = Literal["dmy", "mdy"]

_TIME = re.compile(
    r"(T|,? +)([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[AP]M| ?(?P<utc>Z|UTC|GMT|\+00:?00)| ?[+-]\d\d:?\d\d)?$"
)
_NEXT_DAY_SOMEWHERE = re.compile(r"[T ](2[23]:|(1[3-6]|21):00|18:30)")
"""In UTC, these times are midnight at an exchange, or after midnight in Europe."""
_PLAIN = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d %b %Y",
    "%d %B %Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%d-%b-%y",
)
_ORDERED: dict[DateOrder, tuple[str, ...]] = {"dmy": ("%d/%m/%Y", "%d-%m-%Y"), "mdy": ("%m/%d/%Y", "%m-%d-%Y")}


def _readings(text: str) -> dict[DateOrder, date]:
    return _days(_TIME.sub("", text)) if len(text) <= MOST_FIGURE_LENGTH else {}


@lru_cache(maxsize=2**16)
def _days(text: str) -> dict[DateOrder, date]:
    plain = ("%Y%m%d",) if re.fullmatch(r"\d{8}", text) else _PLAIN
    readings: dict[DateOrder, date] = {}
    for order, patterns in _ORDERED.items():
        for pattern in (*plain, *patterns):
            with suppress(ValueError):
                readings[order] = datetime.strptime(text, pattern).date()  # noqa: DTZ007  (only the day is kept)
                break
    return readings


class Dates:
    def __init__(self, texts: Iterable[str], given: DateOrder | None) -> None:
        self._given = given
        self._seen: set[DateOrder] = set()
        unreadable = 0
        for readings in map(_readings, dict.fromkeys(texts)):
            self._seen.update(readings if len(readings) == 1 else ())
            if (unreadable := unreadable + (not readings)) > MOST_FAULTS:
                break

    def read(self, text: str) -> date:
        readings = _readings(text)
        if not readings:
            raise ValueError("is not a date; write it as 2024-06-14, with the year in full")
        if (time := _TIME.search(text)) and time["utc"] and _NEXT_DAY_SOMEWHERE.match(time[0]):
            raise ValueError("is in UTC, and could be the next day at the exchange; give the date alone")
        if self._given:
            if self._given not in readings:
                raise ValueError(f"is not a date in the order {self._given}, which --date-order asks for")
            return readings[self._given]
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._seen) == 1:
            return readings[next(iter(self._seen))]
        either = " or ".join(map(str, readings.values()))
        raise ValueError(f"could be {either}; settle it with --date-order dmy or --date-order mdy")
