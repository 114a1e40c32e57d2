"""The events. The schemas document each field."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Literal, get_args

from pydantic import SerializationInfo, SerializerFunctionWrapHandler, model_serializer

from consumer.messages.deliverable import Deliverable
from consumer.messages.errors import Reason
from consumer.messages.inputs import Close
from consumer.messages.terms import Component
from consumer.messages.values import Figure, Method, Model, Right

Status = Literal["ANNOUNCED", "WAITING", "HELD", "ADJUSTED", "NOT_ADJUSTED", "WITHDRAWN"]
STATUSES: tuple[Status, ...] = get_args(Status)
ProductStatus = Literal["WAITING", "HELD", "ADJUSTED", "NOT_ADJUSTED", "DISCONTINUED"]
Scope = Literal["ALL_ORDERS_AND_QUOTES", "LONG_ORDERS"]
ProductEventType = Literal["NEW_STANDARD_SERIES", "SUCCESSOR", "REDESIGNATED", "NOT_ADJUSTED", "HALTED", "DISCONTINUED"]
Severity = Literal["HOLD", "WARN", "INFO"]
FindingStatus = Literal["OPEN", "CLEARED", "ACCEPTED"]


def event_id(*parts: object) -> str:
    """Join an event's ISIN, identity and revision. Escaping the separator keeps distinct identities distinct."""
    return "/".join(str(part).replace("%", "%25").replace("/", "%2F") for part in parts)


def unescaped(part: str) -> str:
    """One part of an event's id, as it was given."""
    return part.replace("%2F", "/").replace("%25", "%")


class Position(Model):
    topic: str
    partition: int
    offset: int

    def __str__(self) -> str:
        return f"{self.topic}/{self.partition}/{self.offset}"


class _Extended(Model):
    """It has fields that schema version 1 lacks. JSON always shows them; for Avro, those at their default go."""

    ADDED: ClassVar[tuple[str, ...]]

    @model_serializer(mode="wrap")
    def _as_old_as_possible(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        fields = dump(self)
        for name in () if info.mode_is_json() else self.ADDED:
            if getattr(self, name) == type(self).model_fields[name].default:
                fields.pop(name, None)
        return fields


class ActionEvent(Model):
    event_id: str
    action_id: str
    isin: str
    venue: str


class SeriesTerms(_Extended):
    ADDED: ClassVar[tuple[str, ...]] = ("deliverable",)

    series_id: str
    series_isin: str | None
    underlying_isin: str
    version: int
    strike: Figure | None
    contract_size: Figure
    settlement_price: Figure | None
    deliverable: Deliverable | None = None


class AdjustedSeries(ActionEvent, _Extended):
    TOPIC: ClassVar[str] = "adjusted-series"
    ADDED: ClassVar[tuple[str, ...]] = ("method", "position_factor", "new_code")

    product: str
    currency: str
    sequence: int
    factor: Figure
    ex_date: date
    reversed: bool
    revision: int
    expiry: date
    right: Right | None
    flex: bool
    before: SeriesTerms
    after: SeriesTerms
    theoretical_size: Figure
    delivered_shares: Figure | None
    cash_shares: Figure | None
    delivery_may_differ: bool | None
    equalization_payment: Figure | None
    method: Method = "RATIO"
    position_factor: Figure = Decimal(1)
    new_code: str | None = None


class OrderCancellation(ActionEvent):
    TOPIC: ClassVar[str] = "order-cancellations"

    product: str
    after_close_of: date | None
    scope: Scope


class ProductEvent(ActionEvent, _Extended):
    TOPIC: ClassVar[str] = "product-events"
    ADDED: ClassVar[tuple[str, ...]] = ("new_code",)

    product: str
    type: ProductEventType
    revision: int
    reversed: bool
    effective_date: date | None = None
    contract_size: Figure | None = None
    successor_code: str | None = None
    new_isin: str | None = None
    components: list[Component]
    new_code: str | None = None


class Workings(Model):
    rulebook: str
    formula: str | None = None
    calculation: str | None = None
    close: Close | None = None
    notes: list[str]


class Source(Model):
    input: str
    revision: int
    topic: str
    partition: int
    offset: int


class ProductSummary(Model):
    product: str
    status: ProductStatus
    factor: Figure | None
    series: int
    series_events: int


class Adjustment(ActionEvent):
    TOPIC: ClassVar[str] = "adjustments"

    revision: int
    action_revision: int
    status: Status
    kind: str
    last_cum_date: date | None
    ex_date: date | None
    sequence: int
    factor: Figure | None
    new_isin: str | None
    reference: str | None
    waiting_for: list[str]
    warnings: list[str]
    workings: Workings
    sources: list[Source]
    products: list[ProductSummary]

    @property
    def unfinished(self) -> bool:
        return self.status in ("ANNOUNCED", "WAITING", "HELD")

    @property
    def series_events(self) -> int:
        return sum(product.series_events for product in self.products)


class Finding(ActionEvent):
    """What a check has found. Its identity is the action, the check and the product."""

    TOPIC: ClassVar[str] = "findings"

    check: str
    product: str | None = None
    revision: int
    severity: Severity
    status: FindingStatus
    message: str
    by: str | None = None
    reason: str | None = None

    @property
    def needs_attention(self) -> bool:
        return self.status == "OPEN" and self.severity != "INFO"

    @property
    def label(self) -> str:
        return f"{self.check} of {self.product}" if self.product else self.check


def unreconciled(action: Adjustment, findings: Iterable[Finding]) -> list[str]:
    """The adjusted products that no listing has confirmed, and whose mismatch nobody has accepted."""
    done = {f.product for f in findings if (f.check, f.status) in (("RECONCILED", "OPEN"), ("MISMATCH", "ACCEPTED"))}
    return [p.product for p in action.products if p.status == "ADJUSTED" and p.series and p.product not in done]


class Header(Model):
    name: str
    value: bytes | None


class DeadLetter(Model):
    TOPIC: ClassVar[str] = "dead-letters"

    event_id: str
    action_id: str | None
    isin: str | None
    venue: str | None
    reason: Reason
    message: str
    source: Position
    timestamp_ms: int
    key: bytes | None
    value: bytes | None
    headers: list[Header]
    truncated: bool


Event = AdjustedSeries | OrderCancellation | ProductEvent | Adjustment | DeadLetter
EVENTS: dict[str, type[Event]] = {model.TOPIC: model for model in get_args(Event)}
"""Those that every deployment has."""

AnyEvent = Event | Finding
ALL_EVENTS: dict[str, type[AnyEvent]] = {**EVENTS, Finding.TOPIC: Finding}
