"""The findings on contracts that changed with no notice. They follow from the kept listings and the actions."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from consumer.checks.found import Found
from consumer.checks.unannounced import SuccessiveListings, unannounced
from consumer.join.findings import is_repeat, next_revision
from consumer.join.keys import UNANNOUNCED_KEY, ChainKey, ListingKey, WatchKey
from consumer.join.records import Unannounced, UnannouncedChange, revised
from consumer.join.retention import DAYS_KEPT
from consumer.join.state import Draft
from consumer.messages.errors import Refusal, a_few
from consumer.messages.events import Finding
from consumer.messages.inputs import Action, Decision, Listing
from consumer.messages.notes import Watch
from consumer.messages.unannounced import UNANNOUNCED, unannounced_id
from consumer.rules.rulebook import Rulebooks

MOST_KEPT = 200
"""Of a share's findings whose listings are no longer compared."""

_Changes = dict[ListingKey, UnannouncedChange]
"""By the listing that showed each."""


class _Pair(NamedTuple):
    """A product's listing, and the date of its previous one."""

    key: ListingKey
    since: date

    def spans(self, notice: Action | Watch) -> bool:
        return notice.venue == self.key.venue and self.since < (notice.ex_date or date.max) <= self.key.day


def review(
    draft: Draft, isin: str, cause: Listing | list[Action] | list[Watch], rulebooks: Rulebooks, today: date
) -> list[Finding]:
    """Open, revise and clear the findings that a new listing bears on, or the old and new revision of a notice."""
    changes, news = _stored(draft), []
    if isinstance(cause, Listing):
        pairs = [p for p in _pairs(draft, cause.venue, cause.product) if cause.date in (p.since, p.key.day)]
    else:
        products = sorted({key[:2] for key in draft.keys(ChainKey) if any(key.venue == one.venue for one in cause)})
        pairs = [pair for product in products for pair in _pairs(draft, *product) if any(map(pair.spans, cause))]
    seen = {pair: None if _is_announced(draft, pair) else _look(draft, pair, rulebooks) for pair in pairs}
    if not isinstance(cause, Listing):  # a notice also clears a finding whose listings have been let go
        compared = {pair.key for pair in pairs}
        stored = (_Pair(key, change.since) for key, change in changes.items() if key not in compared)
        seen |= {pair: None for pair in stored if _is_announced(draft, pair)}
    for pair, found in seen.items():
        old = changes.get(pair.key)
        if (change := _brought_up_to_date(old, isin, pair, found, today)) and change != old:
            if old is None or change.finding != old.finding:
                change = revised(change, finding=next_revision(change.finding))
                news.append(change.finding)
            changes[pair.key] = change
    news += _make_room(draft, changes) if news else []
    if seen and changes != _stored(draft):
        draft.put(UNANNOUNCED_KEY, Unannounced(isin=isin, changes=tuple(changes[key] for key in sorted(changes))))
    return news


def decide(draft: Draft, decision: Decision) -> list[Finding]:
    """Accept a finding. A repeat gives nothing."""
    record = draft.get(UNANNOUNCED_KEY) or Unannounced(isin=decision.isin)
    of_the_day = [one for one in record.findings if one.action_id == decision.action_id]
    old = next((one for one in of_the_day if one.product == decision.product), None)
    if old and is_repeat(decision, old):
        return []
    if old is None or not old.needs_attention:
        others = a_few([one.label for one in of_the_day if one.needs_attention], 10) or "none"
        wanted = " of ".join(filter(None, (decision.check, decision.product)))
        raise Refusal("INVALID", f"check: {decision.action_id} has no open finding {wanted} (open: {others})")
    accepted = next_revision(revised(old, status="ACCEPTED", by=decision.by, reason=decision.reason))
    changes = (revised(one, finding=accepted) if one.finding is old else one for one in record.changes)
    draft.put(UNANNOUNCED_KEY, revised(record, changes=tuple(changes)))
    return [accepted]


def is_ruled_out(draft: Draft, change: UnannouncedChange) -> bool:
    """Whether the state shows that a change which it has no finding for is explained, or did not happen."""
    compared = (pair.key for pair in _pairs(draft, *change.key[:2]))
    return change.key in compared or _is_announced(draft, _Pair(change.key, change.since))


def _stored(draft: Draft) -> _Changes:
    record = draft.get(UNANNOUNCED_KEY)
    return {change.key: change for change in record.changes} if record else {}


def _recent_days(draft: Draft, venue: str) -> list[date]:
    """An action may keep an older listing, but not the days that followed it."""
    return sorted({key.day for key in draft.keys(ChainKey) if key.venue == venue})[-DAYS_KEPT:]


def _pairs(draft: Draft, venue: str, product: str) -> Iterator[_Pair]:
    days = (day for day in _recent_days(draft, venue) if ChainKey(venue, product, day) in draft)
    return (_Pair(ListingKey(venue, product, day), since) for since, day in pairwise(days))


def _is_announced(draft: Draft, pair: _Pair) -> bool:
    """By an action of this share, or by one that moves the product here from another ISIN."""
    code, actions = pair.key.product, (record.action for record in draft.actions())
    products = (p for one in actions if one.status == "CONFIRMED" and pair.spans(one) for p in one.products)
    watches = filter(None, map(draft.get, draft.keys(WatchKey)))
    return any(code in (p.code, p.new_code, p.successor_code) for p in products) or any(
        code in watch.products and pair.spans(watch) for watch in watches
    )


def _look(draft: Draft, pair: _Pair, rulebooks: Rulebooks) -> Found | None:
    keys = pair.key._replace(day=pair.since), pair.key
    old, new = (draft.get(key) for key in keys)
    if old and new and old.digest and old.digest == new.digest:
        return None
    previous, listing = (draft.get(key.chain) for key in keys)
    assert previous and listing
    rulebook = rulebooks.find(listing.venue, listing.date)
    adjusts_empty_products = rulebook is not None and rulebook.adjust_without_open_interest
    return unannounced.find(SuccessiveListings(previous, listing, adjusts_empty_products))


def _brought_up_to_date(
    old: UnannouncedChange | None, isin: str, pair: _Pair, found: Found | None, today: date
) -> UnannouncedChange | None:
    if found is None:
        return old and revised(old, finding=revised(old.finding, status="CLEARED"))
    if old and old.finding.status == "ACCEPTED" and found.is_shown_by(old.finding.message):
        return old
    venue, product, day, _ = pair.key
    finding = Finding(
        event_id=old.finding.event_id if old else "",
        revision=old.finding.revision if old else 0,
        action_id=unannounced_id(venue, day),
        isin=isin,
        venue=venue,
        check=UNANNOUNCED,
        product=product,
        severity=unannounced.severity,
        status="OPEN",
        message=str(found),
    )
    return UnannouncedChange(finding=finding, since=pair.since, day=day, entered=old.entered if old else today)


def _make_room(draft: Draft, changes: _Changes) -> list[Finding]:
    """The settled go first, then the oldest. One that is open is cleared, since nobody could accept it afterwards."""
    if len(changes) <= MOST_KEPT:
        return []
    old = [key for key in changes if key.day not in _recent_days(draft, key.venue)]
    old.sort(key=lambda key: (changes[key].finding.needs_attention, key.day, key))
    gone = [changes.pop(key).finding for key in old[:-MOST_KEPT]]
    why = f"dropped unresolved, as the share has {MOST_KEPT} newer findings open"
    return [
        next_revision(revised(one, status="CLEARED", message=f"{why}: {one.message}"))
        for one in gone
        if one.needs_attention
    ]
