"""After a recovery, an action may stand on inputs that are gone. It is left as it is until they have come again."""

from typing import NamedTuple

from consumer.join.keys import ActionKey, CloseKey, ListingKey, under
from consumer.join.pricing import other_share
from consumer.join.records import ActionRecord, reviewed
from consumer.join.state import Draft
from consumer.messages.errors import Refusal
from consumer.messages.events import Source
from consumer.messages.inputs import Action


class Resumed(NamedTuple):
    touched: list[Action]
    """By the input, or by the end of their wait."""
    waiting: set[str]
    """The ids of the actions that still wait, and of the others of their days."""
    completing: set[str]
    """See `Lateness.completing`."""


def named(record: ActionRecord, source: Source) -> str:
    day = f" for {record.adjustment.last_cum_date}" if record.adjustment and source.input != "action" else ""
    return f"{'the notice' if source.input == 'action' else source.input}{day}, revision {source.revision} or later"


def resume(draft: Draft, touched: list[Action]) -> Resumed:
    """End the wait of each action whose inputs are back."""
    days, completing = set(), set()
    for record in [record for record in draft.actions() if record.review.awaits]:
        action, last = record.action, record.adjustment
        is_revised = last is not None and action.revision > last.action_revision and not record.review.has_no_notice
        has_left = is_revised and last and (action.status != "CONFIRMED" or action.last_cum_date != last.last_cum_date)
        missing = [] if has_left else [one for one in record.review.awaits if _held(draft, record, one) < one.revision]
        if missing and is_revised and action in touched:
            raise Refusal(
                "TOO_LATE",
                f"action {action.action_id} was recovered without its inputs. Unless its contracts have long traded, "
                f"first send again: {'; '.join(named(record, one) for one in missing)}",
            )
        is_repeat = not is_revised and all(_held(draft, record, one) == one.revision for one in record.review.awaits)
        if missing or (record.traded and is_repeat):  # its series are let go, so recomputing would count as a change
            days.add((action.venue, action.last_cum_date))
        else:
            draft.put(ActionKey(action.action_id), reviewed(record, awaits=()))
            touched = touched + ([one.action for one in draft.same_day(action)] or [action])
            if is_repeat and _lacks_series_events(record):
                completing.add(action.action_id)
    waiting = (r for r in draft.actions() if r.review.awaits or (r.action.venue, r.action.last_cum_date) in days)
    ids = {one.action.action_id for one in waiting if one.adjustment or one.review.awaits} if days else set()
    return Resumed(touched, ids, completing)


def _lacks_series_events(record: ActionRecord) -> bool:
    """Whether its last `Adjustment` counts some that the recovery did not find."""
    counted = record.adjustment.products if record.adjustment else []
    return any(one.series_events > record.products[one.product].series_events for one in counted)


def _held(draft: Draft, record: ActionRecord, source: Source) -> int:
    """The revision of that input which the state has, or 0."""
    action, (kind, _, name) = record.action, source.input.partition(" ")
    if record.review.has_no_notice or kind == "action":
        return 0 if record.review.has_no_notice else action.revision
    if not (day := action.last_cum_date):
        return 0
    market = under(other[1], name) if name and (other := other_share(action)) else action.market
    held = draft.get(ListingKey(action.venue, name, day)) if kind == "listing" else draft.get(CloseKey(market, day))
    return held.source.revision if held else 0
