"""A mapping: how the rows of someone else's table become closes, series or positions.

docs/converting.md explains each key.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from consumer.files.entries import InvalidFiles, Problem, field_name
from consumer.files.numbers import DecimalMark
from consumer.files.positions import POSITIONS
from consumer.files.tables import INPUT_TABLES, Columns
from consumer.files.toml import read_toml
from consumer.messages.errors import Fault, faults_of, raise_faults
from consumer.messages.inputs import Close, Listing
from consumer.messages.values import Model

BUILT_IN = Path(__file__).parent / "mappings"
SHIPPED = {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
LOOKED_UP = "lookup."
EPOCHS = {"epoch": 1, "epoch_ms": 1000}
"""The date formats that count from 1970, with their units in a second."""
DATES = ("date", "expiry")
_NUMBERED = re.compile(r"(?P<name>.*?)_?#(?P<number>[1-9][0-9]{0,5})")


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _compiled(pattern: object) -> object:
    try:
        return re.compile(pattern) if isinstance(pattern, str) else pattern
    except (re.error, OverflowError) as error:
        raise ValueError(f"is not a regular expression: {error}") from None


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("is not a time zone such as America/New_York") from None
    return name


_Text = Annotated[str, BeforeValidator(lambda v: str(v).lower() if isinstance(v, int | float) else v)]
_Values = Annotated[list[_Text], BeforeValidator(_listed)]
_Patterns = Annotated[list[Annotated[re.Pattern[str], BeforeValidator(_compiled)]], BeforeValidator(_listed)]
RowLayout = Literal["header", "no-header", "lines"]


class Reading(NamedTuple):
    """Where a file's rows and cells are. The fields are the mapping's keys of the same names."""

    layout: RowLayout = "header"
    delimiter: str | None = None
    rows: str | None = None


class Rule(Model):
    """One field. Its texts are templates, in which {Column} stands for that cell."""

    template: _Text = Field(alias="from")
    map: dict[str, _Text] | None = None
    divide_by: _Text | None = None
    implied_decimals: Annotated[int, Field(ge=0, le=18)] | None = None
    date_format: str | None = None

    @property
    def looked_up(self) -> list[str]:
        return [name.removeprefix(LOOKED_UP) for name in self.placeholders() if name.startswith(LOOKED_UP)]

    def placeholders(self) -> Iterator[str]:
        for template in (self.template, self.divide_by or "", *(self.map or {}).values()):
            yield from PLACEHOLDER.findall(template)


class Lookup(Model):
    match: str
    """A template for the row."""
    key: str
    """The column of the second table that must equal it."""
    keep: dict[str, _Values] = {}


class Mapping(Model):
    makes: Literal["closes", "series", "positions"]
    layout: RowLayout = "header"
    delimiter: Literal[",", ";", "\t", "|"] | None = None
    rows: str | None = None
    each: list[dict[str, _Text]] = []
    parts: dict[str, _Patterns] = {}
    date_format: str | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    decimal_mark: DecimalMark | None = None
    keep: dict[str, _Values] = {}
    drop: dict[str, _Values] = {}
    lookup: Lookup | None = None
    fields: dict[str, Annotated[Rule, BeforeValidator(lambda v: v if isinstance(v, dict | Rule) else {"from": v})]]

    @property
    def model(self) -> type[Close] | type[Listing]:
        return Close if self.makes == "closes" else Listing

    @property
    def made(self) -> Columns:
        return POSITIONS if self.makes == "positions" else next(c for c in INPUT_TABLES if c.model is self.model)

    @property
    def reading(self) -> Reading:
        return Reading(self.layout, self.delimiter, self.rows)

    @property
    def looked_up(self) -> list[str]:
        """The columns that it takes from the second table."""
        return [name for rule in self.fields.values() for name in rule.looked_up]

    @property
    def columns(self) -> list[str]:
        """Those that the table must have."""
        names = [
            name for rule in self.fields.values() for name in rule.placeholders() if not name.startswith(LOOKED_UP)
        ]
        matched = PLACEHOLDER.findall(self.lookup.match) if self.lookup and self.looked_up else []
        used = [*names, *matched, *self.keep, *self.drop]
        for column, patterns in reversed(self.parts.items()):  # a part may itself be taken apart
            used = [column, *(name for name in used if not any(name in one.groupindex for one in patterns))]
        if self.each:
            taken = [name for one in self.each for template in one.values() for name in PLACEHOLDER.findall(template)]
            used = [*taken, *(name for name in used if name not in self.each[0])]
        return list(dict.fromkeys(used))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        raise_faults(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        for name, rule in self.fields.items():
            if not self.made.has(name):
                yield Fault(("fields", name), f"is not a field of {self.makes}")
            elif rule.date_format and name not in DATES:
                yield Fault(("fields", name, "date_format"), f"is only for {' and '.join(DATES)}")
        if self.looked_up and not self.lookup:
            yield Fault(("lookup",), "is missing")
        formats = {self.date_format, *(rule.date_format for rule in self.fields.values())}
        if not self.timezone and EPOCHS.keys() & formats:
            yield Fault(("timezone",), "is missing, and the day of an epoch time depends on it")
        for row, one in enumerate(self.each):
            if any(f"{{{LOOKED_UP}" in template for template in one.values()):
                yield Fault(("each", row), "cannot take cells of the look-up table; take them in fields")
            if one.keys() != self.each[0].keys():
                yield Fault(("each", row), f"must give the same names as the first: {', '.join(self.each[0])}")
        if self.columns and all(map(is_position, self.columns)) and not {"layout", "rows"} & self.model_fields_set:
            yield Fault(("layout",), "is missing; with no column named, say whether it is header, no-header or lines")


def load_mapping(name: str) -> Mapping:
    path = SHIPPED.get(name, Path(name))
    if not path.is_file():
        raise InvalidFiles([Problem(path, None, f"is neither a file nor one of {', '.join(SHIPPED)}")])
    try:
        return Mapping.model_validate(read_toml(path, parse_float=str))
    except ValidationError as error:
        raise InvalidFiles([Problem(path, None, str(fault)) for fault in faults_of(error)]) from None


def is_position(wanted: str) -> bool:
    return (found := _NUMBERED.fullmatch(wanted)) is not None and not found["name"]


def columns_in(names: list[str], wanted: str) -> list[int]:
    """The places of the columns that `wanted` could mean. `names` are as `field_name` gives them.

    `#3` is the third column, and `Bid#2` the second that is named Bid. In `A|B`, the first that the table has counts.
    """
    for name in map(field_name, wanted.split("|")):
        places = [at for at, other in enumerate(names) if other == name]
        if not places and (found := _NUMBERED.fullmatch(name)):
            among = [at for at, other in enumerate(names) if found["name"] in ("", other)]
            places = among[int(found["number"]) - 1 :][:1]
        if places:
            return places
    return []
