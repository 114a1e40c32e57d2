"""A mapping: how the rows of someone else's table become closes, series or positions.

docs/converting.md explains each key.
"""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from consumer.files.entries import InvalidFiles, Problem, field_name
from consumer.files.numbers import DecimalMark
from consumer.files.positions import POSITIONS
from consumer.files.tables import INPUT_TABLES, Columns
from consumer.files.text import read_text
from consumer.messages.errors import Fault, faults_of, raise_faults
from consumer.messages.inputs import Close, Listing
from consumer.messages.values import Model

BUILT_IN = Path(__file__).parent / "mappings"
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
LOOKED_UP = "lookup."

_Text = Annotated[str, BeforeValidator(lambda v: str(v).lower() if isinstance(v, int | float) else v)]
_Values = Annotated[list[_Text], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Rule(Model):
    """One field. Its texts are templates, in which {Column} stands for that cell."""

    template: _Text = Field(alias="from")
    map: dict[str, _Text] | None = None
    divide_by: _Text | None = None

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
    date_format: str | None = None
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
    def looked_up(self) -> list[str]:
        """The columns that it takes from the second table."""
        names = (name for rule in self.fields.values() for name in rule.placeholders())
        return [name.removeprefix(LOOKED_UP) for name in names if name.startswith(LOOKED_UP)]

    @property
    def columns(self) -> list[str]:
        """Those that the table must have."""
        names = [
            name for rule in self.fields.values() for name in rule.placeholders() if not name.startswith(LOOKED_UP)
        ]
        matched = PLACEHOLDER.findall(self.lookup.match) if self.lookup and self.looked_up else []
        return list(dict.fromkeys([*names, *matched, *self.keep, *self.drop]))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        known = self.made
        faults = [
            Fault(("fields", name), f"is not a field of {self.makes}") for name in self.fields if not known.has(name)
        ]
        raise_faults(faults + [Fault(("lookup",), "is missing")] * bool(self.looked_up and not self.lookup))
        return self


def load_mapping(name: str) -> Mapping:
    shipped = {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}
    path = shipped.get(name, Path(name))
    if not path.is_file():
        raise InvalidFiles([Problem(path, None, f"is neither a file nor one of {', '.join(shipped)}")])
    try:
        return Mapping.model_validate(tomllib.loads(read_text(path), parse_float=str))
    except tomllib.TOMLDecodeError as error:
        raise InvalidFiles([Problem(path, None, f"is not TOML: {error}")]) from None
    except ValidationError as error:
        raise InvalidFiles([Problem(path, None, str(fault)) for fault in faults_of(error)]) from None


def column_in(names: list[str], wanted: str) -> int | None:
    """`names` are as `field_name` gives them. In `A|B`, the first that the table has counts."""
    return next((names.index(name) for name in map(field_name, wanted.split("|")) if name in names), None)
