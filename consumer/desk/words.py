"""Events in words, for the terminal and the board alike."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, tzinfo
from decimal import Decimal
from itertools import islice, pairwise

from consumer.messages.events import (
    AdjustedSeries,
    Adjustment,
    AnyEvent,
    DeadLetter,
    Finding,
    OrderCancellation,
    ProductEvent,
)
from consumer.messages.unannounced import UNANNOUNCED
from consumer.messages.values import plain
from consumer.view.history import ActionHistory, Dated

_TERMS = {"strike": "strike", "contract_size": "contract size", "settlement_price": "settlement price"}


def text(value: object) -> str:
    return "" if value is None else plain(value) if isinstance(value, Decimal) else str(value)


def printable(line: str) -> str:
    """Users' text stays text: a control character is spelt out."""
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def when(at: datetime | None, zone: tzinfo | None) -> str:
    return f"{at.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}" if at else ""


def describe(event: AnyEvent) -> str:
    """One line."""
    return ", ".join(_phrases(event))


def timeline(history: ActionHistory) -> Iterator[tuple[Dated, str]]:
    """A line for each event. A finding's message stands once, where it opens."""
    messages = {f": {event.message}" for event, _ in history.events if isinstance(event, Finding)}
    for dated in history.in_order:
        line = describe(event := dated.event)
        if isinstance(event, Adjustment) or (isinstance(event, Finding) and event.status == "CLEARED"):
            for message in sorted(messages, key=len, reverse=True):
                line = line.replace(message, "")
        yield dated, line


def workings(adjustment: Adjustment) -> list[tuple[str, object]]:
    shown, close = adjustment.workings, adjustment.workings.close
    return [
        ("notice", adjustment.reference),
        ("last cum day", adjustment.last_cum_date),
        ("listed on" if adjustment.kind == UNANNOUNCED else "ex date", adjustment.ex_date),
        ("rulebook", shown.rulebook or None),
        ("close", close and f"{text(close.price)} {close.currency} on {close.market}"),
        ("formula", shown.formula),
        ("", shown.calculation and f"= {shown.calculation}"),
        ("factor", adjustment.factor),
        ("new ISIN", adjustment.new_isin),
        *(("note", note) for note in shown.notes),
    ]


def decided(finding: Finding) -> str:
    return f"{finding.label} accepted by {finding.by}: {finding.reason}"


def series_row(event: AdjustedSeries) -> dict[str, object]:
    """What changed, in the venue's own terms."""

    def change(name: str) -> str:
        old, new = (text(getattr(terms, name)) for terms in (event.before, event.after))
        return old if old == new else f"{old} -> {new}"

    is_closed_out = event.method == "CLOSE_OUT"
    return {
        "product": f"{event.product} -> {event.new_code}" if event.new_code else event.product,
        "series": change("series_id"),
        "expiry": event.expiry,
        "right": event.right,
        "strike": change("strike"),
        "size": change("contract_size"),
        "version": change("version"),
        "contracts": None if is_closed_out or event.position_factor == 1 else f"× {text(event.position_factor)}",
        "settlement price": None if event.right or is_closed_out else change("settlement_price"),
        "closed out at": event.after.settlement_price if is_closed_out else None,
        "cash part": event.cash_shares,
        "payment": event.equalization_payment,
        "new ISIN": event.after.series_isin if event.after.series_isin != event.before.series_isin else None,
        "delivers": event.after.deliverable,
    }


def in_exchange_order(series: Iterable[AdjustedSeries]) -> list[AdjustedSeries]:
    def place(event: AdjustedSeries) -> tuple[str, date, str, Decimal, int]:
        return event.product, event.expiry, event.right or "", event.before.strike or Decimal(0), event.before.version

    return sorted(series, key=place)


def corrections(history: ActionHistory) -> Iterator[tuple[Adjustment, Adjustment]]:
    """Each revision that changed series which were already out, with the revision before it."""
    for before, after in pairwise(one for _, one in sorted(history.revisions.items())):
        counts = {product.product: product.series_events for product in before.products}
        if any(0 < counts.get(product.product, 0) < product.series_events for product in after.products):
            yield before, after


def correction(
    before: Adjustment,
    after: Adjustment,
    changes: Iterable[tuple[AdjustedSeries | None, AdjustedSeries]],
    most: int = 5,
) -> Iterator[str]:
    """Its cause, and the first few series that it changed."""
    was = {source.input: source.revision for source in before.sources}
    causes = [f"{s.input} revision {s.revision}" for s in after.sources if s.revision != was.get(s.input)]
    count = after.series_events - before.series_events
    factor = (
        f"; factor {text(before.factor)} -> {text(after.factor)}" if after.factor not in (None, before.factor) else ""
    )
    cause = "the withdrawal" if after.status == "WITHDRAWN" else " and ".join(causes) or "a decision or another action"
    yield f"{cause} changed {count:,} series{factor}"
    for old, new in islice(changes, most):
        yield f"{new.product} {new.before.series_id}: {_difference(old, new)}"


def _difference(old: AdjustedSeries | None, new: AdjustedSeries) -> str:
    if new.reversed or old is None or old.reversed:
        return "reversed" if new.reversed else "added"
    was, now = (dict(one.after) | {"payment": one.equalization_payment} for one in (old, new))
    changed = [
        f"{name.replace('_', ' ')} {text(was[name])} -> {text(now[name])}" for name in now if was[name] != now[name]
    ]
    return ", ".join(changed) or "the same terms, from corrected input"


def _phrases(event: AnyEvent) -> Iterator[str]:
    match event:
        case AdjustedSeries():
            yield f"{event.product} {event.before.series_id}"
            for name, label in _TERMS.items():
                if (new := getattr(event.after, name)) is not None:
                    yield f"{label} {text(getattr(event.before, name))} -> {text(new)}"
            if event.position_factor != 1:
                yield f"contracts × {text(event.position_factor)}" if event.position_factor else "closed out"
            if event.after.deliverable:
                yield f"delivers {event.after.deliverable}"
        case OrderCancellation():
            time = f"after the close of {event.after_close_of}" if event.after_close_of else "at once"
            yield f"{event.product} cancel {event.scope} {time}"
        case ProductEvent():
            yield f"{event.product} {event.type}" + (f" on {event.effective_date}" if event.effective_date else "")
            details = {
                "code": event.successor_code or event.new_code,
                "size": event.contract_size,
                "ISIN": event.new_isin,
            }
            yield from (f"{name} {text(value)}" for name, value in details.items() if value)
        case Adjustment():
            factor = f"{', factor' if event.unfinished else ' by'} {text(event.factor)}"
            yield event.status + (factor if event.factor not in (None, 1) else "")
            yield from (f"waits for {lack}" for lack in event.waiting_for)
            yield from (f"warning: {warning}" for warning in event.warnings)
        case Finding() if event.status == "ACCEPTED":
            yield decided(event)
        case Finding():
            state = "" if event.severity == "INFO" and event.status == "OPEN" else f" {event.severity} {event.status}"
            yield f"{event.label}{state}: {event.message}"
        case DeadLetter():
            yield f"{event.reason} at {event.source}: {event.message}"
    if isinstance(event, AdjustedSeries | ProductEvent) and event.revision > 1:
        yield "reversed" if event.reversed else f"revision {event.revision}"


def dispute(finding: Finding) -> str:
    return f"{finding.label} is open under {finding.action_id}: {finding.message}"
