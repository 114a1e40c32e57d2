"""Brings one product of one action up to date. Products do not wait for each other."""

from hashlib import sha256
from typing import NamedTuple

from consumer.join.lateness import Lateness
from consumer.join.ledger import reconcile, same_terms
from consumer.join.places import has_traded, moves_to
from consumer.join.pricing import Pricing
from consumer.join.state import (
    ActionRecord,
    Draft,
    ExpectedListing,
    Ledger,
    LedgerKey,
    ListingKey,
    ProductRecord,
    revised,
)
from consumer.join.wanted import earlier_for, work_out
from consumer.messages.columns import distinct
from consumer.messages.errors import Refusal
from consumer.messages.inputs import Product
from consumer.messages.restatement import Restatement
from consumer.messages.values import plain
from consumer.rules.ratio import Ratio


class Wanted(NamedTuple):
    """What should stand for a product. Without `series`, none should."""

    record: ProductRecord
    series: Restatement | None = None


class Recomputed(NamedTuple):
    record: ProductRecord
    events: list[Restatement]
    placement: ExpectedListing | None


def too_late(record: ActionRecord) -> Refusal:
    action_id = record.action.action_id
    return Refusal(
        "TOO_LATE",
        f"this would change the terms of action {action_id}, whose adjusted contracts have traded, and the venue's "
        f"listings do not show the change; if the exchange has made it, run `exdate accept {action_id} TOO_LATE` and "
        "send this again",
    )


def settle_product(
    draft: Draft, record: ActionRecord, code: str, pricing: Pricing | None
) -> tuple[ProductRecord, list[Restatement]]:
    """`pricing` is None unless the action is confirmed. `code` may be one that the action no longer names."""
    return bring_up_to_date(record, code, pricing, Lateness(draft))[:2]


def bring_up_to_date(record: ActionRecord, code: str, pricing: Pricing | None, lateness: Lateness) -> Recomputed:
    draft, old = lateness.draft, record.products.get(code, ProductRecord())
    if (wanted := _wanted(draft, record, code, pricing)) is None:
        return Recomputed(old, [], record.review.placements.get(code))
    key = LedgerKey(record.action.action_id, code)
    ledger, placement = draft.get(key) or Ledger(), _judged(record, code, wanted, lateness)
    updated, events = reconcile(ledger, wanted.series)
    if updated != ledger:
        draft.put(key, updated)
    series_events = old.series_events + sum(map(len, events))
    return Recomputed(
        revised(wanted.record, series=len(wanted.series or ()), series_events=series_events), events, placement
    )


def freeze(draft: Draft, record: ActionRecord, code: str, pricing: Pricing) -> tuple[Recomputed, str]:
    """Leave what stands. Also give the basis that is held back: a change that is too late is refused even so."""
    action, old = record.action, record.products.get(code, ProductRecord())
    basis = f"{_input_hash(draft, pricing, code)}/{any(product.code == code for product in action.products)}"
    is_news = basis != record.review.frozen.get(code)
    if is_news and has_traded(record, code) and (wanted := _wanted(draft, record, code, pricing)):
        _judged(record, code, wanted, Lateness(draft))
    if old.type is None and old.status != "DISCONTINUED":  # no listing has been dealt with
        assert action.last_cum_date
        listed = ListingKey(action.venue, code, action.last_cum_date) in draft
        lacking = () if listed else (f"the {action.venue} listing of {code} for {action.last_cum_date}",)
        old = ProductRecord(status="HELD", waiting_for=lacking, series_events=old.series_events)
    return Recomputed(old, [], record.review.placements.get(code)), basis


def _wanted(draft: Draft, record: ActionRecord, code: str, pricing: Pricing | None) -> Wanted | None:
    """None if what stands was computed from the same inputs."""
    action = record.action
    product = _named(record, code) if action.status != "WITHDRAWN" else None
    if product and product.discontinue and not has_traded(record, code):
        return Wanted(ProductRecord(status="DISCONTINUED"))
    if not (product and pricing):
        return Wanted(ProductRecord(status="WAITING" if product else "NOT_ADJUSTED"))
    basis = _input_hash(draft, pricing, code)
    if code in record.products and basis == record.products[code].basis:
        return None
    wanted = Wanted(*work_out(draft, pricing, product, moves_to(record, product)))
    is_dealt_with = wanted.record.type is not None
    return wanted._replace(record=revised(wanted.record, basis=basis)) if is_dealt_with else wanted


def _judged(record: ActionRecord, code: str, wanted: Wanted, lateness: Lateness) -> ExpectedListing | None:
    """Where the wanted series will be listed. It raises `Refusal` if it is too late for them."""
    placement = _placement(lateness.draft, record, code, wanted)
    if has_traded(record, code):
        ledger = lateness.draft.get(LedgerKey(record.action.action_id, code)) or Ledger()
        if record.products[code].series and not ledger.standing:
            raise Refusal(
                "TOO_LATE",
                f"this would change action {record.action.action_id}, whose adjusted contracts have traded for so "
                "long that its series are no longer kept; agree the remedy with the exchange, and enter it as a "
                "new action",
            )
        if not same_terms(ledger, wanted.series) and not lateness.allows(
            record, code, ledger.standing, wanted.series, placement
        ):
            raise too_late(record)
    return placement


def _placement(draft: Draft, record: ActionRecord, code: str, wanted: Wanted) -> ExpectedListing | None:
    action, product, old = record.action, _named(record, code), record.review.placements.get(code)
    if wanted.series is None or product is None:
        return None
    assert action.last_cum_date and action.ex_date
    listed = draft.get(ListingKey(action.venue, code, action.last_cum_date))
    assert listed
    return ExpectedListing(
        venue=action.venue,
        last_cum_date=action.last_cum_date,
        ex_date=action.ex_date,
        listing_revision=listed.source.revision,
        new_isin=moves_to(record, product),
        new_code=wanted.series.heading.new_code,
        last_expiry=max(distinct(wanted.series.expiry), default=None),
        traded=bool(old and old.traded and (old.venue, old.ex_date) == (action.venue, action.ex_date)),
    )


def _named(record: ActionRecord, code: str) -> Product | None:
    return next((product for product in record.action.products if product.code == code), None)


def _input_hash(draft: Draft, pricing: Pricing, code: str) -> str:
    """State stores this digest, so a later release must arrive at the same one from the same inputs."""
    action = pricing.action
    assert action.last_cum_date
    listed = draft.get(ListingKey(action.venue, code, action.last_cum_date))
    factors = [plain(factor) for factor in (pricing.factor, pricing.total_return_factor) if factor]
    parts: list[object] = [
        *factors,
        *(action.venue, action.last_cum_date, action.ex_date, action.sequence, action.new_isin, action.terms.kind),
        sorted(action.new_series_isins.items()),
        listed and listed.source.revision,
        [
            (r.action.action_id, r.products[code].status, r.products[code].series_events)
            for r in earlier_for(pricing, code)
        ],
    ]
    if listed and listed.has_lepos and pricing.close:
        parts += [plain(pricing.close.close.price), pricing.close.close.currency, action.currency, action.fx_rate]
        parts += [plain(r.adjustment.factor) for r in pricing.earlier if r.adjustment and r.adjustment.factor]
    return sha256("\n".join(map(str, [*parts, *_later_parts(pricing, code)])).encode()).hexdigest()[:32]


def _later_parts(pricing: Pricing, code: str) -> list[object]:
    """What state format 1 did not know of. It adds nothing to the digest of an action that has none of it."""
    action, ratio = pricing.action, pricing.ratio
    parts: list[object] = [
        (p.new_code, p.keep_underlying) for p in action.products if p.code == code and (p.new_code or p.keep_underlying)
    ]
    if pricing.method != "RATIO":
        parts += [pricing.method, action.terms.model_dump_json(), action.currency, action.fx_rate]
    if ratio and ratio != Ratio(ratio.factor):
        parts += ratio
    return [*parts, action.fx_pair] if action.fx_pair else parts
