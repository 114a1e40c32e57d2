"""Events as people read them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from consumer.cli.output import print_facts, print_table, say, shown
from consumer.kafka.history import standing
from consumer.messages.events import (
    AdjustedSeries,
    Adjustment,
    AnyEvent,
    DeadLetter,
    Finding,
    OrderCancellation,
    ProductEvent,
)


def print_adjustment(adjustment: Adjustment) -> None:
    workings, close = adjustment.workings, adjustment.workings.close
    say(
        f"{adjustment.action_id}: {adjustment.kind} of {adjustment.isin} on {adjustment.venue} is {adjustment.status}",
        True,
    )
    print_facts(
        [
            ("notice", adjustment.reference),
            ("last cum day", adjustment.last_cum_date),
            ("ex date", adjustment.ex_date),
            ("rulebook", workings.rulebook),
            ("close", close and f"{shown(close.price)} {close.currency} on {close.market}"),
            ("formula", workings.formula),
            ("", workings.calculation and f"= {workings.calculation}"),
            ("factor", adjustment.factor),
            ("new ISIN", adjustment.new_isin),
            *(("note", note) for note in workings.notes),
            *(("waits for", lack) for lack in adjustment.waiting_for),
            *(("warning", warning) for warning in adjustment.warnings),
        ]
    )


def print_series(series: Iterable[AdjustedSeries]) -> None:
    def change(event: AdjustedSeries, name: str) -> str:
        old, new = (shown(getattr(terms, name)) for terms in (event.before, event.after))
        return old if old == new else f"{old} -> {new}"

    print_table(
        [
            {
                "product": event.product,
                "series": change(event, "series_id"),
                "expiry": event.expiry,
                "right": event.right,
                "strike": change(event, "strike"),
                "size": change(event, "contract_size"),
                "version": change(event, "version"),
                "settlement price": None if event.right else change(event, "settlement_price"),
                "cash part": event.cash_shares,
                "payment": event.equalization_payment,
                "new ISIN": event.after.series_isin if event.after.series_isin != event.before.series_isin else None,
            }
            for event in in_exchange_order(series)
        ]
    )


def in_exchange_order(series: Iterable[AdjustedSeries]) -> list[AdjustedSeries]:
    def place(event: AdjustedSeries) -> tuple[str, date, str, Decimal, int]:
        return event.product, event.expiry, event.right or "", event.before.strike or Decimal(0), event.before.version

    return sorted(series, key=place)


def print_outcome(events: Sequence[AnyEvent]) -> None:
    """Where one action's events leave it."""
    print_adjustment([event for event in events if isinstance(event, Adjustment)][-1])
    products = {(e.product, e.type): e for e in events if isinstance(e, ProductEvent)}
    print_facts(("orders", describe(event)) for event in events if isinstance(event, OrderCancellation))
    print_facts(("product", describe(event)) for event in products.values() if not event.reversed)
    if series := standing([event for event in events if isinstance(event, AdjustedSeries)]):
        say()
        print_series(series)
    say()


def describe(event: AnyEvent) -> str:
    """One line."""
    return ", ".join(_phrases(event))


def _phrases(event: AnyEvent) -> Iterator[str]:
    match event:
        case AdjustedSeries():
            yield f"{event.product} {event.before.series_id}"
            for name in ("strike", "contract_size", "settlement_price"):
                if (new := getattr(event.after, name)) is not None:
                    yield f"{name.replace('_', ' ')} {shown(getattr(event.before, name))} -> {shown(new)}"
        case OrderCancellation():
            when = f"after the close of {event.after_close_of}" if event.after_close_of else "at once"
            yield f"{event.product} cancel {event.scope} {when}"
        case ProductEvent():
            yield f"{event.product} {event.type}" + (f" on {event.effective_date}" if event.effective_date else "")
            details = {"code": event.successor_code, "size": event.contract_size, "ISIN": event.new_isin}
            yield from (f"{name} {shown(value)}" for name, value in details.items() if value)
        case Adjustment():
            yield event.status + (f" by {shown(event.factor)}" if event.factor else "")
            yield from (f"waits for {lack}" for lack in event.waiting_for)
            yield from (f"warning: {warning}" for warning in event.warnings)
        case Finding():
            decided = f" by {event.by} ({event.reason})" if event.by else ""
            yield f"{event.severity} {event.label} {event.status}{decided}: {event.message}"
        case DeadLetter():
            yield f"{event.reason} at {event.source}: {event.message}"
    if isinstance(event, AdjustedSeries | ProductEvent) and event.revision > 1:
        yield "reversed" if event.reversed else f"revision {event.revision}"
