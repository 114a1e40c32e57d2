"""The bound on memory: the newest few days, and whatever an action still needs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date, timedelta

from consumer.checks.notice import DUPLICATE_WITHIN_DAYS
from consumer.join.keys import ActionKey, ChainKey, CloseKey, Key, LedgerKey, ListingKey, WatchKey, under
from consumer.join.pricing import other_share
from consumer.join.records import ActionRecord
from consumer.join.state import Draft

DAYS_KEPT = 5
CLOSES_KEPT_WHILE_CATCHING_UP = 60
DELISTED_AFTER_DAYS = 30

_Dated = CloseKey | ListingKey | ChainKey
_Day = tuple[str, date]
"""A market or a venue, and a date."""


def forget(draft: Draft, closes_kept: int = DAYS_KEPT, listings_kept: int = DAYS_KEPT) -> None:
    """A finished action keeps its close and the outline of its listings for good. Its series go."""
    closes, listings = draft.keys(CloseKey), draft.keys(ListingKey)
    old_closes, old_series = _old_days(closes, closes_kept), _old_days(listings, listings_kept)
    if not old_closes and not old_series:
        return

    records = [record for record in draft.actions() if record.action.status != "WITHDRAWN"]
    old_series -= {_cum_day(r) for r in records if _needs_its_series(r, is_listed=bool(listings_kept))}
    final = {r.action.action_id: r for r in records if _cum_day(r) in old_series}
    live = [r for r in records if r.action.action_id not in final and not is_finished(draft, r)]
    old_series -= {day for record in live for day in _listing_evidence(draft, record)}
    old_listings = old_series - set(map(_cum_day, records))
    old_closes -= {day for record in records for day in _closes_used(record)}
    old_closes -= {day for record in live for day in _close_evidence(closes, record)}

    gone = [*_on(old_closes, closes), *_on(old_listings, listings), *_on(old_series, draft.keys(ChainKey))]
    # A ledger that holds only reversals stays: if its series return, their revisions must go on counting.
    final = {action_id: record for action_id, record in final.items() if _cum_day(record) in old_series}
    ledgers = [key for key in draft.keys(LedgerKey) if key.action_id in final]
    gone += [key for key in ledgers if final[key.action_id].products[key.product].series]
    for key in gone:
        draft.delete(key)


def too_old(keys: Collection[Key], closes_kept: int) -> list[Key]:
    """What `forget` drops of a share that has no action."""
    closes = [key for key in keys if type(key) is CloseKey]
    listings = [key for key in keys if type(key) is ListingKey]
    gone = _on(_old_days(closes, closes_kept), closes)
    if old_series := _old_days(listings, DAYS_KEPT):
        gone += _on(old_series, [*listings, *(key for key in keys if type(key) is ChainKey)])
    return gone


def is_finished(draft: Draft, record: ActionRecord) -> bool:
    """Whether the action is done, and its series have been let go."""
    if record.status not in ("ADJUSTED", "NOT_ADJUSTED"):
        return False
    if record.review.awaits:
        return record.traded
    listed = draft.listings_on(*_cum_day(record))
    return bool(listed) and not any(key.chain in draft for key in listed)


def is_delisted(keys: Collection[Key], today: date) -> bool:
    """Whether the share has had no close or listing for a long time, and still has something to let go."""
    days = [key.day for key in keys if isinstance(key, CloseKey | ListingKey)]
    kinds = set(map(type, keys))
    return (
        bool(days) and (today - max(days)).days > DELISTED_AFTER_DAYS and (ChainKey in kinds or ActionKey not in kinds)
    )


def forget_others(draft: Draft) -> None:
    """Drop what other ISINs have passed on, and what they asked for, once nothing needs it."""
    passed_on = [key for kind in (CloseKey, ListingKey, ChainKey) for key in draft.keys(kind) if "@" in key[0]]
    if not passed_on and not draft.keys(WatchKey):
        return
    records = [record for record in draft.actions() if record.action.status != "WITHDRAWN"]
    used = {day for record in records for day in _closes_used(record)}
    followed = {under(w.venue, isin) for r in records for isin, w in r.review.watches.items() if w.products}
    for key in passed_on:
        if key[:2] not in used if isinstance(key, CloseKey) else key[0] not in followed:
            draft.delete(key)
    days = [key.day for key in draft.keys(CloseKey)] + [key.day for key in draft.keys(ListingKey)]
    if days and not any(record.status in ("WAITING", "HELD") for record in records):  # a finding may rest on a watch
        for watch in filter(None, map(draft.get, draft.keys(WatchKey))):
            needed_until = max(watch.ex_date + timedelta(2 * DUPLICATE_WITHIN_DAYS), watch.basket_until or date.min)
            if not watch.market and not watch.products and needed_until < max(days):
                draft.delete(WatchKey(watch.isin, watch.action_id))


def _needs_its_series(record: ActionRecord, is_listed: bool) -> bool:
    if any(finding.check == "MISMATCH" and finding.status == "OPEN" for finding in record.review.findings):
        return True  # for the correction
    return record.status != "NOT_ADJUSTED" and not (record.status == "ADJUSTED" and (record.traded or not is_listed))


def _closes_used(record: ActionRecord) -> Iterator[tuple[str, date | None]]:
    action = record.action
    yield action.market, action.last_cum_date
    if action.new_isin:
        yield under(action.market, action.new_isin), action.ex_date
    if other := other_share(action):
        yield under(other[1], other[0]), action.last_cum_date


def _close_evidence(closes: list[CloseKey], record: ActionRecord) -> Iterator[_Day]:
    action = record.action
    days = [key.day for key in closes if key.market == action.market]
    for day in (*_around(days, record), action.ex_date):
        if day:
            yield action.market, day


def _listing_evidence(draft: Draft, record: ActionRecord) -> Iterator[_Day]:
    venue = record.action.venue
    of_each = (draft.listing_days(venue, product.code) for product in record.action.products)
    for days in ([key.day for key in draft.keys(ListingKey) if key.venue == venue], *of_each):
        yield from ((venue, day) for day in _around(days, record) if day)


def _around(days: list[date], record: ActionRecord) -> tuple[date | None, date | None]:
    """The day before the last cum day, and the first between it and the ex date. Without them a hold would clear."""
    cum, ex = record.action.last_cum_date, record.action.ex_date
    if not (cum and ex):
        return None, None
    before = max((day for day in days if day < cum), default=None)
    return before, min((day for day in days if cum < day < ex), default=None)


def _cum_day(record: ActionRecord) -> tuple[str, date | None]:
    return record.action.venue, record.action.last_cum_date


def _day_of(key: _Dated) -> _Day:
    """Listings under the share's new ISIN count as the venue's days too."""
    return key[:2] if isinstance(key, CloseKey) else (key.venue.partition("@")[0], key.day)


def _old_days(keys: Collection[_Dated], kept: int) -> set[_Day]:
    """Those beyond the newest few of each market or venue."""
    if len(keys) <= kept:
        return set()
    days: defaultdict[str, set[date]] = defaultdict(set)
    for where, day in map(_day_of, keys):
        days[where].add(day)
    return {(where, day) for where, known in days.items() for day in sorted(known, reverse=True)[kept:]}


def _on(days: Collection[_Day], keys: Iterable[_Dated]) -> list[Key]:
    return [key for key in keys if _day_of(key) in days] if days else []
