"""The bound on memory: the newest few days, and whatever an action still needs."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from consumer.join.state import ChainKey, CloseKey, Draft, Key, LedgerKey, ListingKey

DAYS_KEPT = 5

_Place = tuple[str, date]


def forget(draft: Draft) -> None:
    """A finished action keeps its close and the outline of its listings for good. Its series go."""
    closes, listings = draft.keys(CloseKey), draft.keys(ListingKey)
    if max(len(closes), len(listings)) <= DAYS_KEPT:
        return
    old_closes = _beyond_the_newest((key.market, key.day) for key in closes)
    old_series = _beyond_the_newest((key.venue, key.day) for key in listings)
    if not old_closes and not old_series:
        return

    records = [record for record in draft.actions() if record.action.status != "WITHDRAWN"]
    old_closes -= {(r.action.market, r.action.last_cum_date) for r in records}
    old_listings = old_series - {(r.action.venue, r.action.last_cum_date) for r in records}
    needy = [r.action for r in records if r.status != "NOT_ADJUSTED" and not (r.status == "ADJUSTED" and r.traded)]
    old_series -= {(action.venue, action.last_cum_date) for action in needy}
    final = {r.action.action_id: r for r in records if (r.action.venue, r.action.last_cum_date) in old_series}

    gone: list[Key] = [key for key in closes if (key.market, key.day) in old_closes]
    gone += [key for key in listings if (key.venue, key.day) in old_listings]
    gone += [key for key in draft.keys(ChainKey) if (key.venue, key.day) in old_series]
    # A ledger that holds only reversals stays: if its series return, their revisions must go on counting.
    ledgers = [key for key in draft.keys(LedgerKey) if key.action_id in final]
    gone += [key for key in ledgers if final[key.action_id].products[key.product].series]
    for key in gone:
        draft.delete(key)


def _beyond_the_newest(places: Iterable[_Place]) -> set[_Place]:
    days: defaultdict[str, set[date]] = defaultdict(set)
    for where, day in places:
        days[where].add(day)
    return {(where, day) for where, known in days.items() for day in sorted(known)[:-DAYS_KEPT]}
