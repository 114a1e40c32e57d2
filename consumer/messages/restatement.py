"""The `AdjustedSeries` events of one product, held column by column like the chain they came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Self

from consumer.messages.deliverable import Deliverable
from consumer.messages.events import AdjustedSeries, SeriesTerms, event_id
from consumer.messages.values import Method, Right

_NO_COLUMNS = ("heading", "before", "after")


@dataclass(frozen=True)
class Contracts:
    """The terms of each series, before or after an action."""

    series_id: list[str]
    series_isin: list[str | None]
    version: list[int]
    strike: list[Decimal | None]
    contract_size: list[Decimal]
    settlement_price: list[Decimal | None]
    deliverable: list[Deliverable | None] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.deliverable:
            object.__setattr__(self, "deliverable", [None] * len(self.series_id))


@dataclass(frozen=True)
class Heading:
    """What all the events of a product have in common."""

    action_id: str
    isin: str
    venue: str
    product: str
    currency: str
    sequence: int
    factor: Decimal
    ex_date: date
    underlying_before: str
    underlying_after: str
    reversed: bool = False
    method: Method = "RATIO"
    position_factor: Decimal = Decimal(1)
    new_code: str | None = None


@dataclass(frozen=True)
class Restatement:
    TOPIC: ClassVar[str] = AdjustedSeries.TOPIC

    heading: Heading
    revision: list[int]
    expiry: list[date]
    right: list[Right | None]
    flex: list[bool]
    before: Contracts
    after: Contracts
    theoretical_size: list[Decimal]
    delivered_shares: list[Decimal | None]
    cash_shares: list[Decimal | None]
    delivery_may_differ: list[bool | None]
    equalization_payment: list[Decimal | None]

    @classmethod
    def of(cls, events: Sequence[AdjustedSeries]) -> Self:
        """They must have one heading."""

        def columns(kind: Any, rows: Sequence[object]) -> dict[str, Any]:
            names = (one.name for one in fields(kind) if one.name not in _NO_COLUMNS)
            return {name: [getattr(row, name) for row in rows] for name in names}

        first = events[0]
        shared = {one.name: getattr(first, one.name) for one in fields(Heading) if hasattr(first, one.name)}
        isins: dict[str, Any] = {
            "underlying_before": first.before.underlying_isin,
            "underlying_after": first.after.underlying_isin,
        }
        before, after = (
            Contracts(**columns(Contracts, [getattr(e, side) for e in events])) for side in _NO_COLUMNS[1:]
        )
        return cls(heading=Heading(**shared | isins), before=before, after=after, **columns(cls, events))

    def __len__(self) -> int:
        return len(self.revision)

    def take(self, rows: Sequence[int]) -> Self:
        def pick(table: Any) -> dict[str, Any]:
            columns = {name: value for name, value in vars(table).items() if name not in _NO_COLUMNS}
            return {name: [column[row] for row in rows] for name, column in columns.items()}

        before, after = Contracts(**pick(self.before)), Contracts(**pick(self.after))
        return replace(self, before=before, after=after, **pick(self))

    def shared(self) -> dict[str, Any]:
        """The events' fields that are the same for every series, by dotted name."""
        values = dict(vars(self.heading))
        values["before.underlying_isin"] = values.pop("underlying_before")
        values["after.underlying_isin"] = values.pop("underlying_after")
        return values

    def columns(self) -> dict[str, list[Any]]:
        """The events' other fields, by dotted name, except `event_id`."""
        columns = {name: value for name, value in vars(self).items() if name not in _NO_COLUMNS}
        for side in ("before", "after"):
            columns |= {f"{side}.{name}": column for name, column in vars(getattr(self, side)).items()}
        return columns

    def id_stem(self) -> str:
        return event_id(self.heading.isin, "series", self.heading.action_id, self.heading.product)

    def event_ids(self) -> list[str]:
        # The series id needs no escaping: all that follows it is a number.
        stem, rows = self.id_stem(), zip(self.before.series_id, self.revision, strict=True)
        return [f"{stem}/{series_id}/{revision}" for series_id, revision in rows]

    def events(self) -> Iterator[AdjustedSeries]:
        shared, columns = self.shared(), self.columns() | {"event_id": self.event_ids()}
        for row in zip(*columns.values(), strict=True):
            values = shared | dict(zip(columns, row, strict=True))
            for side in ("before", "after"):
                values[side] = {name: values.pop(f"{side}.{name}") for name in SeriesTerms.model_fields}
            yield AdjustedSeries.model_validate(values)
