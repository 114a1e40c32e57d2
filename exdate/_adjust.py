"""The service's join, in memory."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Literal

from consumer.codec.in_memory import run_in_memory
from consumer.files.load import load
from consumer.files.rulebooks import latest_date, load_rulebooks
from consumer.join.memory import MemoryJoin
from consumer.join.policy import Policy
from consumer.messages.events import AdjustedSeries, Adjustment, DeadLetter, Finding, OrderCancellation, ProductEvent
from consumer.messages.inputs import AnyInput
from consumer.view.history import Dated, histories_of
from consumer.view.revisions import standing

_File = str | PathLike[str]


class TurnedAway(UserWarning):
    """An input was not applied. The result's `dead_letters` say why."""


@dataclass(frozen=True)
class Result:
    """The latest revision of each event, in the order in which the actions apply. What was taken back is left out."""

    series: list[AdjustedSeries]
    cancellations: list[OrderCancellation]
    product_events: list[ProductEvent]
    adjustments: list[Adjustment]
    findings: list[Finding]
    dead_letters: list[DeadLetter]


def adjust(
    *inputs: AnyInput | _File,
    rulebooks: _File | None = None,
    checks: Literal["hold", "warn"] = "hold",
    today: date | None = None,
    approval: Literal["off", "required"] = "off",
) -> Result:
    """What the service would make of these inputs, in this order. A path stands for the inputs in that file."""
    if checks not in ("hold", "warn"):
        raise ValueError(f"checks is {checks!r}, and must be 'hold' or 'warn'")
    if approval not in ("off", "required"):
        raise ValueError(f"approval is {approval!r}, and must be 'off' or 'required'")
    policy = Policy(holds=checks == "hold", approval=approval == "required")
    books = load_rulebooks(Path(rulebooks) if rulebooks else None)
    join = MemoryJoin(books, today or latest_date(books, int(time.time())), policy)
    events = list(run_in_memory(_messages(inputs), join))
    letters = [event for event in events if isinstance(event, DeadLetter)]
    if letters:
        warnings.warn(f"input was turned away ({len(letters)} in all): {letters[0].message}", TurnedAway, 2)
    histories = sorted(
        histories_of(map(Dated, events)).values(), key=lambda one: (one.latest.ex_date or date.max, one.latest.sequence)
    )
    series = standing(event for event in events if isinstance(event, AdjustedSeries))
    return Result(
        series=sorted(series, key=lambda event: (event.ex_date, event.sequence)),
        cancellations=[event for history in histories for event in history.cancellations],
        product_events=[event for history in histories for event in history.product_events],
        adjustments=[history.latest for history in histories if history.revisions],
        findings=[finding for history in histories for finding in history.findings if finding.status != "CLEARED"],
        dead_letters=letters,
    )


def _messages(inputs: tuple[AnyInput | _File, ...]) -> Iterator[AnyInput]:
    for one in inputs:
        if isinstance(one, AnyInput):
            yield one
        elif isinstance(one, str | PathLike):
            yield from load([Path(one)], notify=lambda remark: warnings.warn(str(remark), stacklevel=2))
        else:
            raise TypeError(f"a {type(one).__name__} is no Action, Close, Listing, Decision or path")
