"""The join's one step: (state, input) -> (changes to the state, events, notes to other ISINs)."""

from datetime import date
from typing import NamedTuple

from consumer.join import admit, follow, recompute, unannounced
from consumer.join.findings import awaits_listing
from consumer.join.keys import ActionKey, WatchKey
from consumer.join.policy import BASIC, Policy
from consumer.join.recompute import AnyOutput, recompute_all
from consumer.join.records import reviewed
from consumer.join.retention import CLOSES_KEPT_WHILE_CATCHING_UP, DAYS_KEPT, forget, forget_others, is_finished
from consumer.join.state import Changes, Draft, State
from consumer.messages.events import Adjustment, Finding, OrderCancellation, Position, ProductEvent
from consumer.messages.inputs import Action, AnyInput, Close, Decision, Input, Listing
from consumer.messages.notes import Note, Watch
from consumer.messages.restatement import Restatement
from consumer.messages.unannounced import UNANNOUNCED
from consumer.rules.rulebook import Rulebooks

MAX_SERIES_EVENTS = recompute.MAX_SERIES_EVENTS

Output = OrderCancellation | Restatement | ProductEvent | Adjustment


class Outcome(NamedTuple):
    changes: Changes
    events: list[Output]


class Step(NamedTuple):
    changes: Changes
    events: list[AnyOutput]
    notes: list[Note]


def apply(state: State, message: Input, position: Position, rulebooks: Rulebooks, today: date) -> Outcome:
    """`step`, for a deployment without the topics for findings, decisions and notes."""
    changes, events, _ = step(state, message.isin, message, position, rulebooks, today, BASIC)
    return Outcome(changes, [event for event in events if not isinstance(event, Finding)])


def step(
    state: State,
    isin: str,
    content: AnyInput | Watch,
    position: Position,
    rulebooks: Rulebooks,
    today: date,
    policy: Policy,
    digest: str | None = None,
) -> Step:
    """Apply one input or note to the state of `isin`, or raise `Refusal`. A listing may come with its `digest`."""
    draft, is_ours = Draft(state), content.isin == isin
    touched: list[Action] = []
    events: list[AnyOutput] = []
    notes: list[Note] = []
    if is_ours and not isinstance(content, Watch):
        admit.check(content, rulebooks, today)
    match content:
        case Action():
            touched = admit.admit_action(draft, content, position, rulebooks, today)
        case Decision() if content.check == UNANNOUNCED:
            events += unannounced.decide(draft, content)
        case Decision():
            events += recompute.decide(draft, content, policy)
        case Close() | Listing() if is_ours or follow.is_watched_for(draft, content):
            if isinstance(content, Close):
                touched = admit.admit_close(draft, content, position, passed_on=not is_ours)
            else:
                touched = admit.admit_listing(draft, content, position, not is_ours, digest)
            notes = follow.pass_on(draft, content, position) if is_ours and draft.has_any(WatchKey) else []
        case Watch() if is_ours:
            follow.admit_answer(draft, content)
        case Watch():
            notes = follow.admit_watch(draft, content, position)
    if draft.changes:
        events += recompute_all(draft, touched, rulebooks, policy) if draft.has_any(ActionKey) else []
        forget(draft, CLOSES_KEPT_WHILE_CATCHING_UP if policy.catching_up else DAYS_KEPT)
        if policy.extra_topics and (draft.has_any(ActionKey) or draft.has_any(WatchKey)):
            notes += _tell_others(draft, position)
        if policy.extra_topics and (cause := _bears_on_unannounced(state, isin, content, touched)):
            events += unannounced.review(draft, isin, cause, rulebooks, today)
    return Step(draft.changes, events, notes)


def retire(state: State, position: Position) -> Step:
    """For a share that is no longer listed: drop all that no unfinished action needs."""
    draft = Draft(state)
    forget(draft, closes_kept=0, listings_kept=0)
    for record in list(draft.actions()):
        if is_finished(draft, record) and awaits_listing(record):
            draft.put(ActionKey(record.action.action_id), reviewed(record, retired=True))
    return Step(draft.changes, [], _tell_others(draft, position, retired=True))


def _bears_on_unannounced(
    state: State, isin: str, content: AnyInput | Watch, touched: list[Action]
) -> Listing | list[Action] | list[Watch] | None:
    """The share's own listing, or what announces a change to it, with the revision that this replaces."""
    if isinstance(content, Watch) and content.isin != isin:
        replaced = state.get(WatchKey(content.isin, content.action_id))
        return [content, replaced] if isinstance(replaced, Watch) else [content]
    if isinstance(content, Listing) and content.isin == isin:
        return content
    return touched if isinstance(content, Action) else None


def _tell_others(draft: Draft, position: Position, retired: bool = False) -> list[Note]:
    notes = []
    for record in list(draft.actions()):
        if follow.may_watch(record):
            notes += follow.update_watches(draft, record, is_finished(draft, record), position, retired)
    forget_others(draft)
    return notes
