"""Brings one product of one action up to date. Products do not wait for each other."""

from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

from consumer.join.ledger import reconcile, same_terms
from consumer.join.pricing import Pricing
from consumer.join.state import ActionRecord, ChainKey, Draft, Ledger, LedgerKey, ListingKey, ProductRecord
from consumer.messages.chain import Chain
from consumer.messages.errors import Refusal, a_few
from consumer.messages.inputs import Listing, Product
from consumer.messages.restatement import Heading, Restatement
from consumer.messages.terms import Takeover
from consumer.messages.values import plain
from consumer.rules.obstacles import Impossible, Missing
from consumer.rules.restate import restate
from consumer.rules.series import SeriesRules


class Wanted(NamedTuple):
    """What should stand for a product. Without `series`, none should."""

    record: ProductRecord
    series: Restatement | None = None


def too_late(record: ActionRecord) -> Refusal:
    return Refusal(
        "TOO_LATE",
        f"this would change the terms of action {record.action.action_id}, whose adjusted contracts have traded; "
        "agree the remedy with the exchange, and enter it as a new action",
    )


def settle_product(
    draft: Draft, record: ActionRecord, code: str, pricing: Pricing | None
) -> tuple[ProductRecord, list[Restatement]]:
    """`pricing` is None unless the action is confirmed. `code` may be one that the action no longer names."""
    old = record.products.get(code, ProductRecord())
    final = record.traded and old.status == "ADJUSTED"
    product = next((product for product in record.action.products if product.code == code), None)
    if product and product.discontinue and not final:
        wanted = Wanted(ProductRecord(status="DISCONTINUED"))
    elif product and pricing:
        basis = _basis(draft, pricing, code)
        if basis == old.basis:
            return old, []
        wanted = _work_out(draft, pricing, product, basis)
    else:
        announced = product and record.action.status == "ANNOUNCED"
        wanted = Wanted(ProductRecord(status="WAITING" if announced else "NOT_ADJUSTED"))

    key = LedgerKey(record.action.action_id, code)
    ledger = draft.get(key) or Ledger()
    if final and ((old.series and not ledger.standing) or not same_terms(ledger, wanted.series)):
        raise too_late(record)
    updated, events = reconcile(ledger, wanted.series)
    if updated != ledger:
        draft.put(key, updated)
    counts = {"series": len(wanted.series or ()), "series_events": old.series_events + sum(map(len, events))}
    return wanted.record.model_copy(update=counts), events


def _basis(draft: Draft, pricing: Pricing, code: str) -> str:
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
            for r in _earlier(pricing, code)
        ],
    ]
    if listed and listed.has_lepos and pricing.close:
        parts += [plain(pricing.close.close.price), pricing.close.close.currency, action.currency, action.fx_rate]
        parts += [plain(r.adjustment.factor) for r in pricing.earlier if r.adjustment and r.adjustment.factor]
    return sha256("\n".join(map(str, parts)).encode()).hexdigest()[:32]


def _work_out(draft: Draft, pricing: Pricing, product: Product, basis: str) -> Wanted:
    if pricing.changes_nothing:
        return Wanted(ProductRecord(status="NOT_ADJUSTED"))
    try:
        wanted = _adjust(draft, pricing, product.code)
    except Missing as missing:
        return Wanted(ProductRecord(status="WAITING", waiting_for=missing.args))
    except Impossible as impossible:
        cause = f"{product.code}, {impossible}"
        remedy = f"a corrected action, close or listing, because in {cause}"
        return Wanted(ProductRecord(status="HELD", waiting_for=(remedy,), warnings=(cause,)))
    return wanted._replace(record=wanted.record.model_copy(update={"basis": basis}))


def _adjust(draft: Draft, pricing: Pricing, code: str) -> Wanted:
    action, rulebook = pricing.action, pricing.rulebook
    assert action.last_cum_date and action.ex_date
    place = (action.venue, code, action.last_cum_date)
    listed = draft.get(ListingKey(*place))
    no_listing = Missing(f"the {action.venue} listing of {code} for {action.last_cum_date}")
    if listed is None:
        raise no_listing
    factor = pricing.total_return_factor if listed.type == "TOTAL_RETURN_FUTURE" else pricing.factor
    if factor is None:
        raise Missing  # the action says what its factor lacks
    if not listed.has_open_interest and not rulebook.adjust_without_open_interest:
        ended = isinstance(action.terms, Takeover)
        return Wanted(ProductRecord(status="DISCONTINUED" if ended else "NOT_ADJUSTED", type=listed.type))
    if factor == 1 and not action.new_isin:
        return Wanted(ProductRecord(status="NOT_ADJUSTED", type=listed.type, factor=factor))
    if (listing := draft.get(ChainKey(*place))) is None:
        raise no_listing

    chain, underlying = _starting_point(draft, pricing, listing)
    if listing.type != "OPTION" and (unpriced := chain.open_without_price()):
        raise Missing(f"a new revision of the listing of {code}, with a settlement price for {a_few(unpriced)}")
    close = pricing.share_price(listing.currency) if listed.has_lepos and factor != 1 else None
    heading = Heading(
        action_id=action.action_id,
        isin=action.isin,
        venue=action.venue,
        product=code,
        currency=listing.currency,
        sequence=action.sequence,
        factor=factor,
        ex_date=action.ex_date,
        underlying_before=underlying,
        underlying_after=action.new_isin or underlying,
    )
    rules = SeriesRules(factor, rulebook, listing, close)
    series = restate(heading, chain, rules, action.new_series_isins)
    record = ProductRecord(
        status="ADJUSTED", type=listing.type, factor=factor, warnings=_warnings(chain, series, rules)
    )
    return Wanted(record, series)


def _earlier(pricing: Pricing, code: str) -> list[ActionRecord]:
    return [record for record in pricing.earlier if any(product.code == code for product in record.action.products)]


def _starting_point(draft: Draft, pricing: Pricing, listing: Listing) -> tuple[Chain, str]:
    """The series and their underlying, as the day's earlier actions left them."""
    chain, underlying = listing.series.outliving(listing.date), listing.isin
    for record in _earlier(pricing, listing.product):
        action_id, product = record.action.action_id, record.products[listing.product]
        if product.status in ("WAITING", "HELD"):
            raise Missing(f"the adjustment of {listing.product} by action {action_id}, which comes first that day")
        if product.series:
            ledger = draft.get(LedgerKey(action_id, listing.product))
            if ledger is None or ledger.standing is None:
                raise too_late(record)
            chain, underlying = replace(chain, **vars(ledger.standing.after)), ledger.standing.heading.underlying_after
    return chain, underlying


def _warnings(chain: Chain, series: Restatement, rules: SeriesRules) -> tuple[str, ...]:
    code, warnings = rules.listing.product, []
    if rules.factor == 1:
        return ()
    if rules.rulebook.new_series_isins:
        rows = zip(chain.series_id, series.after.series_isin, strict=True)
        if unnamed := [series_id for series_id, isin in rows if isin is None]:
            warnings.append(f"{code}: new_series_isins gives no new ISIN for {a_few(unnamed)}")
    pays = rules.rulebook.equalization_payment and rules.listing.type == "OPTION"
    if pays and (unpriced := chain.open_without_price()):
        warnings.append(f"{code}: no settlement price, and so no equalization payment, for {a_few(unpriced)}")
    return tuple(warnings)
