"""Where the recent closes go in a small chart. Only the drawing uses floats."""

from collections.abc import Sequence
from math import log
from typing import NamedTuple

from consumer.desk.words import text
from consumer.messages.inputs import Close

WIDTH, _LEFT, _TOP, _BOTTOM = 420, 45, 24, 104
MOST_CLOSES = 6


class Point(NamedTuple):
    x: float
    y: float
    price: str
    day: str
    is_used: bool


def points_of(closes: Sequence[Close], used: Close | None) -> list[Point]:
    """The scale is logarithmic, and spans at least a doubling, so that an ordinary day looks calm."""
    heights = [log(close.price / (100 if close.currency == "GBX" else 1)) for close in closes]
    if len(heights) < 2:
        return []
    span, middle = max(max(heights) - min(heights), log(2)), (max(heights) + min(heights)) / 2
    return [
        Point(
            x=round(_LEFT + at * (WIDTH - 2 * _LEFT) / (len(closes) - 1), 1),
            y=round((_TOP + _BOTTOM) / 2 - (height - middle) / span * (_BOTTOM - _TOP), 1),
            price=text(close.price) + f" {close.currency}" * (len({one.currency for one in closes}) > 1),
            day=f"{close.date:%d %b}",
            is_used=used is not None and close.date == used.date,
        )
        for at, (close, height) in enumerate(zip(closes, heights, strict=True))
    ]
