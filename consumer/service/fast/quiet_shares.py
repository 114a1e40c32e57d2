"""A share is quiet while no action, its own or another's, can be touched by a new day's close or listing.

Most shares are. For them the step needs neither the finished actions nor the listing's series.
"""

from datetime import date
from typing import NamedTuple

from consumer.join.action_product import named_products
from consumer.join.keys import ActionKey, ChainKey, CloseKey, Key, LedgerKey, WatchKey
from consumer.join.pricing import other_share
from consumer.join.records import ActionRecord
from consumer.join.retention import is_finished
from consumer.join.state import Draft, State


class Quiet(NamedTuple):
    after: date
    """It holds for input that is dated later."""
    finished: frozenset[Key]
    """The finished actions and what they keep for good. The step need not see them."""


_ALWAYS = Quiet(date.min, frozenset())


def quiet_of(state: State) -> Quiet | None:
    """It holds until an action or a watch changes, or input comes that is not dated `after`."""
    kinds = set(map(type, state))
    if WatchKey in kinds or ActionKey not in kinds:
        return None if WatchKey in kinds else _ALWAYS
    draft, days = Draft(state), [date.min]
    finished: set[Key] = {*draft.keys(ActionKey), *draft.keys(LedgerKey)}
    for record in draft.actions():
        action = record.action
        if record.review.watches or action.new_isin or other_share(action):
            return None
        if action.status == "WITHDRAWN":
            continue
        if not (action.last_cum_date and action.ex_date and _is_over(draft, record)):
            return None
        if any(key.venue == action.venue and key.day < action.ex_date for key in draft.keys(ChainKey)):
            return None  # the next listing may differ from that one, and only the action explains it
        days += [action.ex_date, *(day for some in record.wind_downs.values() for day in some)]
        finished.add(CloseKey(action.market, action.last_cum_date))
        finished.update(draft.listings_on(action.venue, action.last_cum_date))
    return Quiet(max(days), frozenset(finished))


def _is_over(draft: Draft, record: ActionRecord) -> bool:
    has_mismatch = any((finding.check, finding.status) == ("MISMATCH", "OPEN") for finding in record.review.findings)
    is_followed = any(named.discontinue or product.is_winding_down for product, named in named_products(record))
    is_final = record.traded or record.status == "NOT_ADJUSTED"
    return is_finished(draft, record) and is_final and not has_mismatch and not is_followed
