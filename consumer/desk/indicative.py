"""Indicative terms: what contracts would become if the last cum day ended as the newest known day did.

The inputs are moved to the last cum day, rather than the action to theirs. So the rulebook is that of the real ex date,
and a series that expires first is left out. It all happens in a join of its own, and nothing is ever published.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from consumer.codec.in_memory import run_in_memory
from consumer.desk.live_state import LiveState
from consumer.join.keys import ActionKey, ChainKey, CloseKey
from consumer.join.memory import MemoryJoin
from consumer.join.policy import Policy
from consumer.join.pricing import other_share
from consumer.join.records import revised
from consumer.messages.errors import faults_of
from consumer.messages.events import Adjustment, AnyEvent, OrderCancellation
from consumer.messages.inputs import Action, AnyInput, Close, Input, Listing
from consumer.rules.rulebook import Rulebooks

Daily = TypeVar("Daily", Close, Listing)
_FRIDAY = 4


class Indication(NamedTuple):
    """Of the actions of one share, venue and last cum day."""

    events: list[AnyEvent]
    """None of them cancels orders."""
    day: date | None
    """Of the oldest close or listing that was used. None if there was none."""
    close: Decimal | None = None
    """The price that stood in for the share's close."""

    @property
    def marks(self) -> dict[str, object]:
        """What each JSON line and CSV row must carry."""
        return {"indicative": True, "indicative_from": self.day, "indicative_close": self.close}


def indicative(messages: Iterable[AnyInput], rulebooks: Rulebooks, close: Decimal | None = None) -> list[Indication]:
    """For every action that is not withdrawn. `close` stands in for the newest close of each action's share."""
    by_share: defaultdict[str, list[AnyInput]] = defaultdict(list)
    for message in messages:
        by_share[message.isin].append(message)
    found = []
    for inputs in list(by_share.values()):
        notices = _standing(one for one in inputs if isinstance(one, Action))
        days: defaultdict[object, list[Action]] = defaultdict(list)
        for action in notices:
            days[action.venue, _last_cum_day(action) or action.action_id].append(action)
        for actions in days.values():
            others = [one for isin in _other_shares(actions) for one in by_share.get(isin, ())]
            found.append(_indicate(actions, notices, [*inputs, *others], rulebooks, close))
    return found


def indicative_on(day: date, state: LiveState, rulebooks: Rulebooks) -> list[Indication]:
    """For all actions of that last cum day in the live state."""
    records = (state.of(isin).get(ActionKey(action_id)) for isin, action_id in state.load().subjects())
    isins = sorted({one.action.isin for one in records if one and one.action.last_cum_date == day})
    return [
        one
        for isin in isins
        for one in indicative(inputs_in(state, isin), rulebooks)
        if any(isinstance(event, Adjustment) and event.last_cum_date == day for event in one.events)
    ]


def inputs_in(state: LiveState, isin: str) -> list[Input]:
    """What the service holds of a share, and the closes of the other shares that its actions' formulas use."""
    own = state.of(isin)
    actions = [record.action for record in own.actions() if not record.review.has_no_notice]
    listings = [own.get(key) for key in own.keys(ChainKey) if "@" not in key.venue]
    drafts = [own, *map(state.of, _other_shares(actions))]
    closes = [draft.get(key) for draft in drafts for key in draft.keys(CloseKey) if "@" not in key.market]
    return [*actions, *filter(None, listings), *(record.close for record in closes if record)]


def _indicate(
    actions: list[Action], notices: list[Action], inputs: list[AnyInput], rulebooks: Rulebooks, price: Decimal | None
) -> Indication:
    """`actions` share a day, and `notices` are all of their share's."""
    until = _last_cum_day(actions[0]) or date.max
    listings = _newest_listings(actions, [one for one in inputs if isinstance(one, Listing) and one.date <= until])
    closes = _newest_closes(actions, [one for one in inputs if isinstance(one, Close) and one.date <= until])
    used: list[Close | Listing] = [*listings, *(one for one in closes if not price or one.isin != actions[0].isin)]
    days = [one.date for one in used]
    cum = _last_cum_day(actions[0]) or max(days, default=datetime.now(UTC).date())
    day = min(days, default=None)
    if price:
        used += _given_closes(actions, closes, price, cum)

    confirmed = [_confirmed(action, cum) for action in actions]
    warnings = {action.action_id: [*faults, *_left_out(action, notices, day, cum)] for action, faults in confirmed}
    moved: list[AnyInput] = [*(revised(one, date=cum) for one in used), *(action for action, _ in confirmed)]
    real = {(one.isin, one.market, one.revision): one for one in used if isinstance(one, Close)}
    events: list[AnyEvent] = []
    for event in run_in_memory(moved, MemoryJoin(rulebooks, date.max, Policy(holds=False))):
        if isinstance(event, Adjustment):
            close = (shown := event.workings.close) and real[shown.isin, shown.market, shown.revision]
            workings = revised(event.workings, close=close)
            event = revised(event, workings=workings, warnings=[*event.warnings, *warnings[event.action_id]])
        if not isinstance(event, OrderCancellation):
            events.append(event)
    return Indication(events, day, price)


def _standing(notices: Iterable[Action]) -> list[Action]:
    latest: dict[str, Action] = {}
    for action in sorted(notices, key=lambda action: -action.revision):
        latest.setdefault(action.action_id, action)
    return sorted((one for one in latest.values() if one.status != "WITHDRAWN"), key=lambda one: one.sequence)


def _other_shares(actions: Iterable[Action]) -> list[str]:
    return sorted({other[0] for other in map(other_share, actions) if other})


def _newest(messages: Sequence[Daily]) -> list[Daily]:
    """Every revision of the newest day, since the join chooses among those."""
    day = max((one.date for one in messages), default=None)
    return [one for one in messages if one.date == day]


def _newest_listings(actions: list[Action], listings: list[Listing]) -> list[Listing]:
    """A product that no notice names counts only while it is still listed."""
    ours = [one for one in listings if (one.isin, one.venue) == (actions[0].isin, actions[0].venue)]
    codes = {product.code for action in actions for product in action.products} | {one.product for one in _newest(ours)}
    return [one for code in sorted(codes) for one in _newest([one for one in ours if one.product == code])]


def _newest_closes(actions: list[Action], closes: list[Close]) -> list[Close]:
    wanted = {(action.isin, action.market) for action in actions} | set(filter(None, map(other_share, actions)))
    official = [one for one in closes if one.status == "OFFICIAL"]
    return [one for at in sorted(wanted) for one in _newest([one for one in official if (one.isin, one.market) == at])]


def _given_closes(actions: list[Action], closes: list[Close], price: Decimal, day: date) -> Iterator[Close]:
    """In the currency that the market quotes, or else in the notice's."""
    quoted_in = {(one.isin, one.market): one.currency for one in closes}
    for market, action in {action.market: action for action in actions}.items():
        currency = quoted_in.get((action.isin, market), action.currency)
        yield Close(isin=action.isin, market=market, date=day, price=price, currency=currency)


def _last_cum_day(action: Action) -> date | None:
    if action.last_cum_date or not action.ex_date:
        return action.last_cum_date
    return action.ex_date - timedelta(3 if action.ex_date.weekday() == 0 else 1)


def _confirmed(action: Action, cum: date) -> tuple[Action, list[str]]:
    """As if it were confirmed, and what its reader must know about that."""
    ex = action.ex_date or cum + timedelta(3 if cum.weekday() == _FRIDAY else 1)
    try:
        confirmed = Action.model_validate(dict(action) | {"status": "CONFIRMED", "last_cum_date": cum, "ex_date": ex})
    except ValidationError as error:
        return action, [f"there are no indicative terms without more of the notice: {one}" for one in faults_of(error)]
    absent = " and no ".join(name for name in ("last_cum_date", "ex_date") if getattr(action, name) is None)
    return confirmed, [f"the notice has no {absent}, so the dates here are assumed"] if absent else []


def _left_out(action: Action, notices: list[Action], day: date | None, cum: date) -> Iterator[str]:
    for other in (one for one in notices if one.venue == action.venue and one.action_id != action.action_id):
        if day and (theirs := _last_cum_day(other)) and day <= theirs < cum:
            yield f"these terms leave out action {other.action_id}, which changes the contracts after {theirs}"
