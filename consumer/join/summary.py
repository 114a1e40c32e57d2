"""An action's `Adjustment` event: its status, and in words what it lacks."""

from collections.abc import Iterator

from consumer.join.keys import ListingKey
from consumer.join.lifecycle import identity
from consumer.join.pricing import Pricing
from consumer.join.records import ActionRecord, revised
from consumer.join.state import Draft
from consumer.messages.events import Adjustment, Finding, ProductSummary, Severity, Source, Status, Workings, event_id
from consumer.messages.needs import BARE_WARNINGS, Confirmation, OpenHold, warning_of
from consumer.messages.values import plain


def summarise(draft: Draft, record: ActionRecord, pricing: Pricing | None) -> Adjustment:
    """The event that should stand: the one that does if nothing in it has changed, or else its next revision."""
    action, old = record.action, record.adjustment
    named = {product.code for product in action.products}
    factor = pricing.factor if pricing else None
    workings = pricing.workings() if pricing else Workings(rulebook=record.rulebook.name, notes=[])
    if again := [note for code, p in record.products.items() if (note := adjusted_again(code)) in p.warnings]:
        workings = revised(workings, notes=[*workings.notes, *again])
    if old and old.factor and old.factor != factor and any(record.products[c].stands for c in record.review.frozen):
        held_back = f"the inputs now give {plain(factor) if factor else 'no factor'}, which a hold keeps back"
        factor, workings = old.factor, revised(workings, notes=[*workings.notes, held_back])
    adjustment = Adjustment(
        event_id=old.event_id if old else "",
        revision=old.revision if old else 0,
        action_revision=action.revision,
        status=_status(record, pricing),
        kind=action.terms.kind,
        last_cum_date=action.last_cum_date,
        ex_date=action.ex_date,
        sequence=action.sequence,
        factor=factor,
        new_isin=action.new_isin,
        reference=action.reference,
        waiting_for=list(dict.fromkeys(_waiting_for(record, pricing))),
        warnings=_warnings(record),
        workings=workings,
        sources=list(_sources(draft, record, pricing)),
        products=[
            ProductSummary(
                product=code, status=p.status, factor=p.factor, series=p.series, series_events=p.series_events
            )
            for code, p in record.products.items()
            if code in named or p.series_events
        ],
        **identity(action),
    )
    return adjustment if adjustment == old else _next_revision(adjustment)


def adjusted_again(code: str) -> str:
    """A product's record keeps this remark, since the workings outlive the series that show it."""
    return (
        f"{code}: a second adjustment of a deliverable follows no published rule that exdate knows; if the notice "
        "prints the result, give it as the product's deliverable"
    )


def without_warning(adjustment: Adjustment, accepted: Finding) -> Adjustment:
    """For an action that is not recomputed: one that is finished."""
    warnings = [warning for warning in adjustment.warnings if warning != warning_of(accepted)]
    return adjustment if warnings == adjustment.warnings else _next_revision(revised(adjustment, warnings=warnings))


def _next_revision(adjustment: Adjustment) -> Adjustment:
    revision = adjustment.revision + 1
    new_id = event_id(adjustment.isin, "adjustment", adjustment.action_id, revision)
    return revised(adjustment, revision=revision, event_id=new_id)


def _status(record: ActionRecord, pricing: Pricing | None) -> Status:
    if record.action.status == "WITHDRAWN":
        return "WITHDRAWN"
    if pricing is None:
        return "HELD" if _open(record, "HOLD") else "ANNOUNCED"
    statuses = {product.status for product in record.products.values()}
    if pricing.impossible or "HELD" in statuses or record.review.frozen or _open(record, "HOLD"):
        return "HELD"
    if pricing.missing or "WAITING" in statuses:
        return "WAITING"
    return "NOT_ADJUSTED" if pricing.changes_nothing else "ADJUSTED"


def _waiting_for(record: ActionRecord, pricing: Pricing | None) -> Iterator[str]:
    if record.action.status == "ANNOUNCED":
        yield str(Confirmation())
    holds = _open(record, "HOLD")
    yield from (str(OpenHold(hold)) for hold in holds)
    if pricing:
        if not holds and record.review.frozen:
            yield from (
                f"action {r.action.action_id}, which comes first and is held"
                for r in pricing.earlier
                if r.review.frozen
            )
        yield from pricing.missing
        if pricing.impossible:
            yield f"a corrected action or close, or a published_factor, because {pricing.impossible}"
    for product in record.products.values():
        yield from product.waiting_for


def _warnings(record: ActionRecord) -> list[str]:
    """The bare ones come first: the action's own, and then each product's."""
    if not (warnings := _open(record, "WARN")):
        return []
    codes = [None, *record.products]
    bare = [finding for finding in warnings if finding.check in BARE_WARNINGS]
    bare.sort(key=lambda one: (codes.index(one.product), BARE_WARNINGS.index(one.check)))
    return [warning_of(finding) for finding in (*bare, *(one for one in warnings if one not in bare))]


def _open(record: ActionRecord, severity: Severity) -> list[Finding]:
    return [finding for finding in record.review.findings if (finding.status, finding.severity) == ("OPEN", severity)]


def _sources(draft: Draft, record: ActionRecord, pricing: Pricing | None) -> Iterator[Source]:
    action = record.action
    yield record.source
    if pricing and action.last_cum_date:
        listings = [draft.get(ListingKey(action.venue, p.code, action.last_cum_date)) for p in action.products]
        yield from (used.source for used in (pricing.close, pricing.other_close, *listings) if used)
