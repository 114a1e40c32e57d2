"""The one check that needs no action: a product's listing against its previous one."""

import re
from datetime import date
from typing import NamedTuple

from consumer.checks.check import check
from consumer.checks.comparison import ContractTerms, Difference
from consumer.checks.found import Found, some
from consumer.messages.chain import Chain
from consumer.messages.inputs import Listing

_COMPARED = ("series_id", "strike", "contract_size", "deliverable")


class SuccessiveListings(NamedTuple):
    """Of one product, with no confirmed action's ex date between them."""

    previous: Listing
    listing: Listing
    adjusts_empty_products: bool
    """By the venue's rulebook. A missed notice then leaves subscribers with wrong terms for those too."""


# Series are matched by id: after a dividend of one strike interval, nearly all the old terms are still listed.
@check(
    when="For any share. Since the product's previous listing, a series with open interest has another strike, size or "
    "deliverable; or over half of those series are gone before their expiry, and new ids have open interest. No "
    "confirmed action names the product with an ex date in between.",
    remedy="no notice explains this, so send the notice, correct the listing or accept it",
)
def unannounced(it: SuccessiveListings) -> Found | None:
    old, new, since, day = it.previous.series, it.listing.series, it.previous.date, it.listing.date
    if all(getattr(old, name) == getattr(new, name) for name in _COMPARED):
        return None
    was, now, open_ids = _terms_by_id(old), _terms_by_id(new), {*old.open_ids(), *new.open_ids()}
    if not open_ids and it.adjusts_empty_products:
        open_ids = set(was)
    kept = (name for name, expiry in zip(old.series_id, old.expiry, strict=True) if expiry >= day and name in now)
    if changed := sorted(name for name in kept if name in open_ids and not was[name].agrees(now[name])):
        examples = some([Difference(name, was[name], now[name], True).shown() for name in changed], "; ")
        return Found("from {} to {}, {} series changed terms: {}", since, day, len(changed), examples)
    held = old.outliving(day).open_ids()
    gone, opened = sorted(set(held) - now.keys()), sorted(set(new.open_ids()) - was.keys())
    if opened and 2 * len(gone) > len(held):
        template = "from {} to {}, {} of {} series with open interest went before their expiry ({}), and {} came ({})"
        return Found(template, since, day, len(gone), len(held), some(gone), len(opened), some(opened))
    return None


def previous_date(message: str) -> date | None:
    """That of the earlier listing. A recovery has only the published message to learn it from."""
    return date.fromisoformat(found[0]) if (found := re.search(r"\d{4}-\d\d-\d\d", message)) else None


def _terms_by_id(chain: Chain) -> dict[str, ContractTerms]:
    terms = map(ContractTerms, chain.strike, chain.contract_size, chain.deliverable)
    return dict(zip(chain.series_id, terms, strict=True))
