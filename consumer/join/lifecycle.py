"""What an action does to products as a whole: cancellations, new series, successors and the wind-down."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from consumer.join.action_product import WIND_DOWN, ActionProduct, named_products, published_products
from consumer.join.keys import CloseKey
from consumer.join.records import ActionRecord, revised
from consumer.join.state import Draft
from consumer.messages.events import OrderCancellation, ProductEvent, ProductEventType, event_id
from consumer.messages.inputs import Action, Product
from consumer.messages.terms import ContractChange, basket_of

_Wanted = tuple[ProductEventType, dict[str, Any]]


def identity(action: Action) -> dict[str, Any]:
    """The fields that every event of an action carries."""
    return {"action_id": action.action_id, "isin": action.isin, "venue": action.venue}


def new_cancellations(draft: Draft, record: ActionRecord) -> Iterator[OrderCancellation]:
    """Those that are due and were never sent. A repeat would wipe the orders entered since."""
    action = record.action
    closed = action.status == "CONFIRMED" and cum_day_has_closed(draft, action)
    for product in action.products if action.status != "WITHDRAWN" else ():
        day = None if product.discontinue else action.last_cum_date
        is_due = product.discontinue or (closed and cancels_after_close(action, product))
        if is_due and (product.code, day) not in record.cancellations:
            yield cancellation(record, product.code, day)


def cancels_after_close(action: Action, product: Product) -> bool:
    """A contract change leaves prices as they are, so orders go only with their code. No published result says so."""
    return not product.discontinue and (bool(product.new_code) or not isinstance(action.terms, ContractChange))


def cancellation(record: ActionRecord, code: str, after_close_of: date | None) -> OrderCancellation:
    """Without a day, it is that of a product that is discontinued at once."""
    action = record.action
    return OrderCancellation(
        event_id=event_id(action.isin, "cancellation", action.action_id, code, after_close_of or "now"),
        product=code,
        after_close_of=after_close_of,
        scope=record.rulebook.cancel if after_close_of else "ALL_ORDERS_AND_QUOTES",
        **identity(action),
    )


def cum_day_has_closed(draft: Draft, action: Action) -> bool:
    assert action.last_cum_date
    listed = draft.listings_on(action.venue, action.last_cum_date)
    return bool(listed) or CloseKey(action.market, action.last_cum_date) in draft


def is_winding_down(record: ActionRecord, product: Product) -> bool:
    return ActionProduct(record, product.code).is_winding_down


def wind_downs(draft: Draft, record: ActionRecord) -> dict[str, tuple[date, ...]]:
    """The first listing without open interest halts an old future, and the next one discontinues it.

    Either is taken back if its listing is corrected. One whose listing is no longer kept stays.
    """
    result = {}
    for product, expected in published_products(record):
        start = named.successor_start if (named := product.named) else None
        if not (start or product.wind_down) or product.outcome.type == "OPTION":
            continue
        keys = draft.listings_from(product.destination(draft).listed_as, expected.ex_date)
        is_empty = {key.day: not listed.has_open_interest for key in reversed(keys) if (listed := draft.get(key))}
        days = [day for day in product.wind_down if is_empty.get(day, True)]
        if start and product.outcome.status == "ADJUSTED":
            due = (day for day in sorted(is_empty) if is_empty[day] and day >= start)
            days += [day for day in due if not days or day > days[-1]]
        if days:
            result[product.code] = tuple(days[: len(WIND_DOWN)])
    return result


def product_events(
    record: ActionRecord, frozen: Collection[str] = ()
) -> tuple[tuple[ProductEvent, ...], list[ProductEvent]]:
    """The latest revision of every product event, and those among them that are new. Frozen products get none."""
    action = record.action
    wanted = {(p.code, kind): fields for p, named in named_products(record) for kind, fields in _wanted(p, named)}
    for code, days in record.wind_downs.items():
        wanted |= {(code, kind): {"effective_date": day} for kind, day in zip(WIND_DOWN, days, strict=False)}

    latest = {(event.product, event.type): event for event in record.product_events}
    news = []
    for code, kind in [*latest, *(key for key in wanted if key not in latest)]:
        old = latest.get((code, kind))
        if code in frozen:
            continue
        if (code, kind) in wanted:
            fields = {"components": [], "reversed": False} | identity(action) | wanted[code, kind]
            stamp = {"event_id": old.event_id, "revision": old.revision} if old else {"event_id": "", "revision": 0}
            event = ProductEvent(product=code, type=kind, **stamp, **fields)
        else:
            event = revised(latest[code, kind], reversed=True)
        if event != old:
            revision = event.revision + 1
            new_id = event_id(action.isin, "product", action.action_id, code, kind, revision)
            latest[code, kind] = revised(event, revision=revision, event_id=new_id)
            news.append(latest[code, kind])
    return tuple(latest.values()), news


def _wanted(product: ActionProduct, named: Product) -> Iterator[_Wanted]:
    action, known = product.record.action, product.outcome
    if action.status == "WITHDRAWN":
        return
    if named.discontinue:
        yield "DISCONTINUED", {}
    if known.type is None:  # no listing has been dealt with
        return
    on_ex_date: dict[str, Any] = {"effective_date": action.ex_date}
    if known.status == "DISCONTINUED":
        yield "DISCONTINUED", on_ex_date
        return
    basket = basket_of(action.terms)
    if known.status == "NOT_ADJUSTED":
        yield "NOT_ADJUSTED", on_ex_date
    elif known.type == "OPTION" and named.standard_size:
        yield "NEW_STANDARD_SERIES", on_ex_date | {"contract_size": named.standard_size}
    elif known.type != "OPTION" and named.successor_code:
        successor = {"successor_code": named.successor_code, "contract_size": named.standard_size}
        yield "SUCCESSOR", {"effective_date": named.successor_start} | successor
    # An empty product follows its share to a new ISIN, but has no positions to move into a basket.
    new_isin = product.moves_to if known.status == "ADJUSTED" or not basket else None
    components = basket if new_isin or not action.new_isin else []
    if new_isin or named.new_code or components:
        names = {"new_isin": new_isin, "new_code": named.new_code}
        yield "REDESIGNATED", on_ex_date | names | {"components": components}
