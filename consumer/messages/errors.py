"""Why an input is turned away, in words that name the field."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple, get_args

from pydantic import ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from consumer.messages.values import CURRENCY, CURRENCY_PAIR, MARKET, VENUE

Reason = Literal["UNREADABLE", "INVALID", "MISPLACED", "CONFLICT", "TOO_LATE", "TOO_LARGE"]
REASONS: tuple[Reason, ...] = get_args(Reason)
Location = tuple[str | int, ...]
_MOST_FAULTS = 1000
_SHAPES = {
    VENUE: "a venue: up to 32 capitals, digits, hyphens or underscores, such as EUREX",
    MARKET: "a market's MIC: four capitals or digits, such as XETR",
    CURRENCY: "a currency's code: three capitals, such as EUR",
    CURRENCY_PAIR: "a currency pair such as USD/NOK",
}


class Refusal(Exception):
    """The input can never be applied: send it to the dead letters and go on."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason: Reason = reason


class Fault(NamedTuple):
    """What is wrong with one field."""

    location: Location
    message: str

    def __str__(self) -> str:
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.location)
        return f"{path.removeprefix('.')}: {self.message}" if path else self.message


def raise_faults(faults: Iterable[Fault]) -> None:
    """From a model's validator, report faults that span fields at the field that needs mending."""
    details = [
        InitErrorDetails(type=PydanticCustomError("rule", "{text}", {"text": message}), loc=location, input=None)
        for location, message in islice(faults, _MOST_FAULTS)
    ]
    if details:
        raise ValidationError.from_exception_data("message", details)


def faults_of(error: ValidationError) -> Iterator[Fault]:
    """Reword pydantic's findings for people who know the fields but not the library."""
    for found in error.errors(include_url=False):
        location, given = found["loc"], found["input"]
        if location[:1] == ("terms",):  # pydantic names the union's branch here, which is no field
            location = (*location[:1], *location[2:])
        match found["type"]:
            case "missing":
                yield Fault(location, "is missing")
            case "extra_forbidden" if location[:1] == ("terms",) and (kinds := _kinds_with(location[-1])):
                yield Fault(location, f"is a field of {' and '.join(kinds)}, but not of {found['loc'][1]}")
            case "extra_forbidden":
                yield Fault(location, "is not a known field here; check its spelling")
            case "union_tag_not_found":
                yield Fault((*location, "kind"), "is missing")
            case "union_tag_invalid":
                known = found["ctx"]["expected_tags"]
                yield Fault((*location, "kind"), f"{quoted(found['ctx']['tag'])} is not one of {known}")
            case "string_pattern_mismatch" if r"\p{C}" in found["msg"]:
                yield Fault(location, f"{quoted(given)} must be printable text, with no space at either end")
            case "string_pattern_mismatch" if shape := _SHAPES.get(found["ctx"]["pattern"]):
                yield Fault(location, f"{quoted(given)} is not {shape}")
            case "value_error":
                yield Fault(location, f"{quoted(given)} {found['msg'].removeprefix('Value error, ')}")
            case "rule":
                yield Fault(location, found["msg"])
            case _:
                yield Fault(location, f"{found['msg']}, not {quoted(given)}")


def _kinds_with(field: object) -> list[str]:
    from consumer.messages.terms import KINDS  # the terms report their faults through this module

    return [kind for kind, model in KINDS.items() if field in model.model_fields]


def quoted(value: object) -> str:
    """Show a user's value briefly, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:60] + "...")


def a_few(items: Sequence[object], most: int = 3, separator: str = ", ") -> str:
    """List the first few items and count the rest, so that no message grows with its input."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + rest
