"""The join's one step: (state, input) -> (changes to the state, events)."""

from datetime import date
from typing import NamedTuple

from consumer.join import admit, lifecycle
from consumer.join.pricing import precedes, price
from consumer.join.products import settle_product, too_late
from consumer.join.retention import forget
from consumer.join.state import ActionKey, ActionRecord, Changes, Draft, State
from consumer.join.summary import summarise
from consumer.messages.errors import Refusal
from consumer.messages.events import Adjustment, OrderCancellation, Position, ProductEvent
from consumer.messages.inputs import Action, Close, Input, Listing
from consumer.messages.restatement import Restatement
from consumer.rules.rulebook import Rulebooks

MAX_SERIES_EVENTS = 1_000_000
"""Per input, since they must all fit one transaction."""

Output = OrderCancellation | Restatement | ProductEvent | Adjustment


class Outcome(NamedTuple):
    changes: Changes
    events: list[Output]


def apply(state: State, message: Input, position: Position, rulebooks: Rulebooks, today: date) -> Outcome:
    """Apply one input to its ISIN's state, or raise `Refusal`."""
    admit.check(message, rulebooks, today)
    draft = Draft(state)
    match message:
        case Action():
            touched = admit.admit_action(draft, message, position, rulebooks)
        case Close():
            touched = admit.admit_close(draft, message, position)
        case Listing():
            touched = admit.admit_listing(draft, message, position)
    events = _settle_all(draft, touched, rulebooks) if touched else []
    if draft.changes:
        forget(draft)
    return Outcome(draft.changes, events)


def _settle_all(draft: Draft, touched: list[Action], rulebooks: Rulebooks) -> list[Output]:
    """Settle the touched actions and those that build on them, in their order of the day."""
    due = [
        record
        for record in draft.actions()
        if any(one.action_id == record.action.action_id or precedes(one, record.action) for one in touched)
    ]
    reversals: list[Output] = []
    others: list[Output] = []
    for record in sorted(due, key=lambda record: (record.action.sequence, record.action.action_id)):
        for event in _settle(draft, record, rulebooks):
            # Undo the last action first, so that applying each `after` in turn ends on the right terms.
            if isinstance(event, Restatement) and event.heading.reversed:
                reversals.insert(0, event)
            else:
                others.append(event)
    return reversals + others


def _settle(draft: Draft, stored: ActionRecord, rulebooks: Rulebooks) -> list[Output]:
    record, action = _mark_traded(draft, stored), stored.action
    if not record.traded and (rulebook := rulebooks.find(action.venue, action.ex_date)) not in (None, record.rulebook):
        unsettled = {code: product.model_copy(update={"basis": None}) for code, product in record.products.items()}
        record = record.model_copy(update={"rulebook": rulebook, "products": unsettled})
    pricing = price(draft, action, record.rulebook) if action.status == "CONFIRMED" else None

    cancellations = list(lifecycle.new_cancellations(draft, record))
    products, series = {}, []
    for code in dict.fromkeys([*(product.code for product in action.products), *record.products]):
        products[code], events = settle_product(draft, record, code, pricing)
        series += events
        if sum(map(len, series)) > MAX_SERIES_EVENTS:
            raise Refusal(
                "TOO_LARGE", f"action {action.action_id} would restate over {MAX_SERIES_EVENTS:,} series at once"
            )
    record = record.model_copy(update={"products": products})
    record = record.model_copy(update={"wind_downs": lifecycle.wind_downs(draft, record)})
    latest_product_events, product_events = lifecycle.product_events(record)
    adjustment = summarise(draft, record, pricing)
    if record.traded and _essentials(adjustment) != _essentials(record.adjustment):
        raise too_late(record)

    sent = (*record.cancellations, *((event.product, event.after_close_of) for event in cancellations))
    record = record.model_copy(
        update={"adjustment": adjustment, "product_events": latest_product_events, "cancellations": sent}
    )
    draft.put(ActionKey(action.action_id), _mark_traded(draft, record))
    return [*cancellations, *series, *product_events, *([adjustment] if adjustment != stored.adjustment else [])]


def _mark_traded(draft: Draft, record: ActionRecord) -> ActionRecord:
    """Judged by what was published, not by the action: a revision that moves the ex date may itself be too late."""
    published = record.adjustment
    if record.traded or published is None or published.status != "ADJUSTED":
        return record
    assert published.ex_date
    days = (day for product in published.products for day in draft.listing_days(published.venue, product.product))
    return record.model_copy(update={"traded": any(day >= published.ex_date for day in days)})


def _essentials(adjustment: Adjustment | None) -> object:
    return adjustment and (adjustment.venue, adjustment.factor, adjustment.ex_date, adjustment.new_isin)
