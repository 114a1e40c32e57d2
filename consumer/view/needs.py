"""What an action still needs, read from the structure of its events and never from their sentences."""

from consumer.messages.needs import Confirmation, MissingClose, MissingListing, Need, OpenHold
from consumer.messages.terms import KINDS
from consumer.rules.factor import WithoutClose
from consumer.view.history import ActionHistory

_WITHOUT_CLOSE = {kind for kind, terms in KINDS.items() if issubclass(terms, WithoutClose)}


def needs_of(history: ActionHistory) -> list[Need]:
    """Only `waiting_for` tells of the rest, such as an FX rate, another share's close, or a close to size LEPOs."""
    action = history.latest
    if action.status not in ("WAITING", "HELD"):
        return [Confirmation()] if action.status == "ANNOUNCED" else []
    needs: list[Need] = [OpenHold(finding) for finding in history.open_findings if finding.severity == "HOLD"]
    if not (action.factor or action.workings.close or action.kind in _WITHOUT_CLOSE):
        needs.append(MissingClose(action.isin, None, action.last_cum_date))
    used = {source.input for source in action.sources}
    return needs + [
        MissingListing(action.venue, product.product, action.last_cum_date)
        for product in action.products
        if product.status in ("WAITING", "HELD") and f"listing {product.product}" not in used
    ]
