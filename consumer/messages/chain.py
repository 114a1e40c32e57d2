"""A product's series. A chain holds them column by column, because most values repeat down a column."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import compress
from typing import Annotated, Any, Self

from pydantic import Field, GetCoreSchemaHandler, ValidatorFunctionWrapHandler
from pydantic_core import core_schema

from consumer.messages.columns import distinct
from consumer.messages.deliverable import Deliverable
from consumer.messages.values import Day, Isin, Model, Name, NonNegative, Positive, Right, added

MAX_SERIES = 200_000


class Series(Model):
    series_id: Name
    series_isin: Isin | None = None
    expiry: Day
    right: Right | None = None
    strike: Positive | None = None
    contract_size: Positive
    version: Annotated[int, Field(ge=0, le=9999)] = 0
    open_interest: Annotated[int, Field(ge=0, lt=10**12)]
    settlement_price: NonNegative | None = None
    flex: bool = False
    lepo: bool = False
    deliverable: Deliverable | None = added()


@dataclass(frozen=True)
class Chain:
    """The fields of `Series`, a column each. In a model it reads and writes as a list of series."""

    series_id: list[str]
    series_isin: list[str | None]
    expiry: list[date]
    right: list[Right | None]
    strike: list[Decimal | None]
    contract_size: list[Decimal]
    version: list[int]
    open_interest: list[int]
    settlement_price: list[Decimal | None]
    flex: list[bool]
    lepo: list[bool]
    deliverable: list[Deliverable | None] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.deliverable:
            object.__setattr__(self, "deliverable", [None] * len(self))

    @classmethod
    def of(cls, series: Sequence[Series]) -> Self:
        return cls(**{name: [getattr(one, name) for one in series] for name in Series.model_fields})

    def __len__(self) -> int:
        return len(self.series_id)

    def __iter__(self) -> Iterator[Series]:
        columns = vars(self)
        for row in zip(*columns.values(), strict=True):
            yield Series.model_construct(**dict(zip(columns, row, strict=True)))

    def outliving(self, day: date) -> Self:
        """The series that expire after `day`."""
        if min(distinct(self.expiry), default=date.max) > day:
            return self
        rows = [row for row, expiry in enumerate(self.expiry) if expiry > day]
        return type(self)(**{name: [column[row] for row in rows] for name, column in vars(self).items()})

    def open_ids(self) -> list[str]:
        """The ids of the series that have open interest."""
        return list(compress(self.series_id, self.open_interest))

    def open_without_price(self) -> list[str]:
        """The ids of the series that have open interest and no settlement price."""
        rows = zip(self.series_id, self.open_interest, self.settlement_price, strict=True)
        return [series_id for series_id, open_interest, price in rows if price is None and open_interest]

    @classmethod
    def __get_pydantic_core_schema__(cls, _: type, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        def validate(value: Any, as_list: ValidatorFunctionWrapHandler) -> Chain:
            return value if isinstance(value, cls) else cls.of(as_list(value))

        def listed(chain: Iterable[Series]) -> list[Series]:
            return list(chain)

        rows = core_schema.list_schema(handler.generate_schema(Series), max_length=MAX_SERIES)
        written = core_schema.plain_serializer_function_ser_schema(listed, return_schema=rows)
        return core_schema.no_info_wrap_validator_function(validate, rows, serialization=written)
