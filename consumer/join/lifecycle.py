"""What an action does to products as a whole: cancellations, new series, successors and the wind-down."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from consumer.join.state import ActionRecord, CloseKey, Draft, ListingKey
from consumer.messages.events import OrderCancellation, ProductEvent, ProductEventType, event_id
from consumer.messages.inputs import Action, Product
from consumer.messages.terms import SpinOffBasket

_WIND_DOWN: tuple[ProductEventType, ...] = ("HALTED", "DISCONTINUED")
_Wanted = tuple[ProductEventType, dict[str, Any]]


def identity(action: Action) -> dict[str, Any]:
    """The fields that every event of an action carries."""
    return {"action_id": action.action_id, "isin": action.isin, "venue": action.venue}


def new_cancellations(draft: Draft, record: ActionRecord) -> Iterator[OrderCancellation]:
    """Those that are due and were never sent. A repeat would wipe the orders entered since."""
    action = record.action
    closed = action.status == "CONFIRMED" and _cum_day_has_closed(draft, action)
    for product in action.products if action.status != "WITHDRAWN" else ():
        day = None if product.discontinue else action.last_cum_date
        if (product.discontinue or closed) and (product.code, day) not in record.cancellations:
            yield OrderCancellation(
                event_id=event_id(action.isin, "cancellation", action.action_id, product.code, day or "now"),
                product=product.code,
                after_close_of=day,
                scope="ALL_ORDERS_AND_QUOTES" if product.discontinue else record.rulebook.cancel,
                **identity(action),
            )


def _cum_day_has_closed(draft: Draft, action: Action) -> bool:
    assert action.last_cum_date
    listed = any((key.venue, key.day) == (action.venue, action.last_cum_date) for key in draft.keys(ListingKey))
    return listed or CloseKey(action.market, action.last_cum_date) in draft


def is_winding_down(record: ActionRecord, product: Product) -> bool:
    """Whether an adjusted future has a dated successor, and is not yet discontinued."""
    known = record.products.get(product.code)
    adjusted_future = known is not None and known.status == "ADJUSTED" and known.type != "OPTION"
    unfinished = len(record.wind_downs.get(product.code, ())) < len(_WIND_DOWN)
    return adjusted_future and unfinished and product.successor_start is not None


def wind_downs(draft: Draft, record: ActionRecord) -> dict[str, tuple[date, ...]]:
    """The first listing without open interest halts an old future, and the next one discontinues it."""
    action, result = record.action, dict(record.wind_downs)
    for product in action.products:
        if not is_winding_down(record, product):
            continue
        assert action.ex_date and product.successor_start
        days = result.get(product.code, ())
        for day in draft.listing_days(action.venue, product.code):
            due = day > days[-1] if days else day >= max(action.ex_date, product.successor_start)
            if due and (listed := draft.get(ListingKey(action.venue, product.code, day))):
                days += () if listed.has_open_interest else (day,)
        if days:
            result[product.code] = days[: len(_WIND_DOWN)]
    return result


def product_events(record: ActionRecord) -> tuple[tuple[ProductEvent, ...], list[ProductEvent]]:
    """The latest revision of every product event, and those among them that are new."""
    action = record.action
    wanted = {(p.code, kind): fields for p in action.products for kind, fields in _wanted(record, p)}
    for code, days in record.wind_downs.items():
        wanted |= {(code, kind): {"effective_date": day} for kind, day in zip(_WIND_DOWN, days, strict=False)}

    latest = {(event.product, event.type): event for event in record.product_events}
    news = []
    for code, kind in [*latest, *(key for key in wanted if key not in latest)]:
        old = latest.get((code, kind))
        if (code, kind) in wanted:
            fields = {"components": [], "reversed": False} | identity(action) | wanted[code, kind]
            stamp = {"event_id": old.event_id, "revision": old.revision} if old else {"event_id": "", "revision": 0}
            event = ProductEvent(product=code, type=kind, **stamp, **fields)
        else:
            event = latest[code, kind].model_copy(update={"reversed": True})
        if event != old:
            revision = event.revision + 1
            new_id = event_id(action.isin, "product", action.action_id, code, kind, revision)
            latest[code, kind] = event.model_copy(update={"revision": revision, "event_id": new_id})
            news.append(latest[code, kind])
    return tuple(latest.values()), news


def _wanted(record: ActionRecord, product: Product) -> Iterator[_Wanted]:
    action, known = record.action, record.products[product.code]
    if action.status == "WITHDRAWN":
        return
    if product.discontinue:
        yield "DISCONTINUED", {}
    if known.type is None:  # no listing has been dealt with
        return
    on_ex_date: dict[str, Any] = {"effective_date": action.ex_date}
    if known.status == "DISCONTINUED":
        yield "DISCONTINUED", on_ex_date
        return
    basket = action.terms.components if isinstance(action.terms, SpinOffBasket) else []
    if known.status == "NOT_ADJUSTED":
        yield "NOT_ADJUSTED", on_ex_date
    elif known.type == "OPTION" and product.standard_size:
        yield "NEW_STANDARD_SERIES", on_ex_date | {"contract_size": product.standard_size}
    elif known.type != "OPTION" and product.successor_code:
        successor = {"successor_code": product.successor_code, "contract_size": product.standard_size}
        yield "SUCCESSOR", {"effective_date": product.successor_start} | successor
    # An empty product follows its share to a new ISIN, but has no positions to move into a basket.
    if action.new_isin and (known.status == "ADJUSTED" or not basket):
        yield "REDESIGNATED", on_ex_date | {"new_isin": action.new_isin, "components": basket}
