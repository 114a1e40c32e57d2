"""Numbers as people write them. `1,234` is read only if a flag or the file's other numbers say what it means."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from consumer.files.limits import MOST_FIGURE_LENGTH

DecimalMark = Literal["point", "comma"]

_OTHER_SEPARATORS = " '\u2019\u00a0\u202f\u2009"


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_OTHER_SEPARATORS}][0-9]{{3}})+"
    return re.compile(rf"([+-]?)([0-9]*|{grouped})(?:[{mark}]([0-9]+))?([eE][+-]?[0-9]{{1,3}})?")


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_HUGE = re.compile(r"[+-]?[0-9.,]+[eE][+-]?[0-9]{4,}")
_PLAIN = re.compile(r"[0-9]+\.([0-9]{1,2}|[0-9]{4,})")
"""The commonest kind, whose point cannot group thousands."""


@lru_cache(maxsize=2**16)
def _readings(text: str) -> dict[DecimalMark, Decimal]:
    if len(text) > MOST_FIGURE_LENGTH:
        return {}
    if text.isascii() and text.isdigit():
        return dict.fromkeys(_PATTERNS, Decimal(text))
    if _PLAIN.fullmatch(text):
        return {"point": Decimal(text)}
    found = {mark: pattern.fullmatch(text) for mark, pattern in _PATTERNS.items()}
    return {
        mark: Decimal(f"{match[1]}0{re.sub('[^0-9]', '', match[2])}.{match[3] or ''}{match[4] or ''}")
        for mark, match in found.items()
        if match and (match[2] or match[3])
    }


class Numbers:
    def __init__(self, texts: Iterable[str], given: DecimalMark | None, usual: DecimalMark | None) -> None:
        """`usual` is the mark that this kind of file has unless its numbers show otherwise."""
        self._given, self._usual = given, usual
        self._seen = {mark for text in set(texts) if len(_readings(text)) == 1 for mark in _readings(text)}

    def read(self, text: str, whole: bool = False) -> Decimal:
        readings = _readings(text)
        if not readings:
            raise ValueError("has an exponent of over three digits" if _HUGE.fullmatch(text) else "is not a number")
        if self._given:
            if self._given not in readings:
                raise ValueError(f"is not a number with a decimal {self._given}, which --decimal-mark asks for")
            return readings[self._given]
        if len(readings) == 1 or readings["point"] == readings["comma"]:
            return next(iter(readings.values()))
        if len(self._seen) == 1:
            return readings[next(iter(self._seen))]
        if whole and len(integers := [n for n in readings.values() if n == n.to_integral_value()]) == 1:
            return integers[0]
        if self._usual == "point" and not self._seen and "." in text:
            return readings["point"]
        either = " or ".join(map(str, readings.values()))
        raise ValueError(f"could be {either}; settle it with --decimal-mark point or --decimal-mark comma")
