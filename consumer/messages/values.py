"""The value types that messages are made of, and their limits."""

import re
from datetime import date
from decimal import Context, Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, StringConstraints

from consumer.messages.isins import checked_isin

EXACT = Context(prec=1000)
"""Wide enough that no sum or product of our numbers is rounded. Decimal's default context keeps 28 digits."""

WIRE_STEP = Decimal("1e-10")
WIRE_LIMIT = Decimal(10) ** 18
"""Avro's decimal(28, 10) carries multiples of WIRE_STEP below WIRE_LIMIT."""

INPUT_DIGITS = 12
FIRST_DAY, LAST_DAY = date(1970, 1, 1), date(2199, 12, 31)


class Model(BaseModel):
    """Immutable, and a misspelt field is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, ser_json_bytes="base64")


def added(default: object = None) -> Any:
    """A field that schema version 1 lacks. At its default it is left out, so that version 1 carries the message."""
    return Field(default, exclude_if=lambda value: value == default)


def plain(number: Decimal) -> str:
    """Spell a number without exponent or trailing zeros, so that equal numbers read alike."""
    return format(number.normalize(EXACT), "f") if number else "0"


def _no_float(value: object) -> object:
    if isinstance(value, float):
        raise ValueError("a float is not exact; give a string or a Decimal")
    return value


def _fits_the_wire(number: Decimal) -> Decimal:
    if number and number.adjusted() >= INPUT_DIGITS:
        raise ValueError(f"has more than {INPUT_DIGITS} digits before the decimal point")
    if number != number.quantize(WIRE_STEP, context=EXACT):
        raise ValueError("has more than 10 decimals")
    return Decimal(plain(number))


def _no_timestamp(value: object) -> object:
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise ValueError("is not a date; write it as 2024-06-14")


def _plausible_day(day: date) -> date:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise ValueError(f"is not between {FIRST_DAY} and {LAST_DAY}")
    return day


def _pence_as_gbx(code: object) -> object:
    return "GBX" if code == "GBp" else code


Figure = Annotated[Decimal, PlainSerializer(plain, when_used="json")]
"""A number that exdate worked out."""

_GIVEN = (BeforeValidator(_no_float), AfterValidator(_fits_the_wire), PlainSerializer(plain, when_used="json"))
Positive = Annotated[Decimal, Field(gt=0), *_GIVEN]
NonNegative = Annotated[Decimal, Field(ge=0), *_GIVEN]

Day = Annotated[date, BeforeValidator(_no_timestamp), AfterValidator(_plausible_day)]
Isin = Annotated[str, AfterValidator(checked_isin)]
Name = Annotated[str, StringConstraints(max_length=128, pattern=r"^[^\p{C}\s]([^\p{C}]*[^\p{C}\s])?$")]
"""An id or a code: printable, with no space at either end."""

VENUE, MARKET = r"^[A-Z][A-Z0-9_-]{0,31}$", r"^[A-Z0-9]{4}$"
CURRENCY, CURRENCY_PAIR = r"^[A-Z]{3}$", r"^[A-Z]{3}/[A-Z]{3}$"
Venue = Annotated[str, StringConstraints(pattern=VENUE)]
Market = Annotated[str, StringConstraints(pattern=MARKET)]
Currency = Annotated[str, StringConstraints(pattern=CURRENCY), BeforeValidator(_pence_as_gbx)]
CurrencyPair = Annotated[str, StringConstraints(pattern=CURRENCY_PAIR)]
Revision = Annotated[int, Field(ge=1, lt=2**31)]
Places = Annotated[int, Field(ge=0, le=10)]

Method = Literal["RATIO", "SUBTRACT", "DELIVERABLE", "CLOSE_OUT"]
Right = Literal["CALL", "PUT"]
ProductType = Literal["OPTION", "FUTURE", "DIVIDEND_FUTURE", "TOTAL_RETURN_FUTURE", "TRACKING_FUTURE"]


def major(currency: str) -> str:
    """Pence are no currency of their own."""
    return "GBP" if currency == "GBX" else currency
