"""Brings one product of one action up to date. Products do not wait for each other."""

from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

from consumer.checks.outcome import NO_ISIN_FOR, NO_PAYMENT_FOR, UNLIKE_SERIES
from consumer.join.action_product import ActionProduct
from consumer.join.keys import LedgerKey
from consumer.join.lateness import Lateness
from consumer.join.ledger import reconcile, same_terms
from consumer.join.pricing import Pricing
from consumer.join.records import ActionRecord, ExpectedListing, Ledger, ProductRecord, revised
from consumer.join.state import Draft
from consumer.join.summary import adjusted_again
from consumer.messages.chain import Chain
from consumer.messages.columns import distinct
from consumer.messages.errors import Refusal, a_few
from consumer.messages.inputs import Listing, Product
from consumer.messages.needs import MissingListing
from consumer.messages.restatement import Heading, Restatement
from consumer.messages.terms import ContractChange, Takeover
from consumer.messages.values import plain
from consumer.rules.methods import METHODS
from consumer.rules.obstacles import Impossible, Missing
from consumer.rules.ratio import Ratio
from consumer.rules.restate import restate
from consumer.rules.series import SeriesRules


class Wanted(NamedTuple):
    """What should stand for a product. Without `series`, none should."""

    record: ProductRecord
    series: Restatement | None = None


class Recomputed(NamedTuple):
    record: ProductRecord
    events: list[Restatement]
    expected: ExpectedListing | None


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
    return bring_up_to_date(ActionProduct(record, code), pricing, Lateness(draft))[:2]


def bring_up_to_date(product: ActionProduct, pricing: Pricing | None, lateness: Lateness) -> Recomputed:
    draft, key = lateness.draft, _ledger_key(product)
    if (wanted := _wanted(draft, product, pricing)) is None:
        return Recomputed(product.outcome, [], product.expected)
    ledger, expected = draft.get(key) or Ledger(), _judged(product, wanted, lateness)
    updated, events = reconcile(ledger, wanted.series)
    if updated != ledger:
        draft.put(key, updated)
    series_events = product.outcome.series_events + sum(map(len, events))
    outcome = revised(wanted.record, series=len(wanted.series or ()), series_events=series_events)
    return Recomputed(outcome, events, expected)


def freeze(draft: Draft, product: ActionProduct, pricing: Pricing) -> tuple[Recomputed, str]:
    """Leave what stands. Also give the input hash that is held back: a change that is too late is refused even so."""
    old, held_hash = product.outcome, f"{_input_hash(draft, product, pricing)}/{product.named is not None}"
    if held_hash != product.held_hash and product.has_traded and (wanted := _wanted(draft, product, pricing)):
        _judged(product, wanted, Lateness(draft))
    if old.type is None and old.status != "DISCONTINUED":  # no listing has been dealt with
        lacking = () if product.cum_listing in draft else (str(MissingListing(*product.cum_listing[:3])),)
        old = ProductRecord(status="HELD", waiting_for=lacking, series_events=old.series_events)
    return Recomputed(old, [], product.expected), held_hash


def _wanted(draft: Draft, product: ActionProduct, pricing: Pricing | None) -> Wanted | None:
    """None if what stands was computed from the same inputs."""
    named = product.named if product.record.action.status != "WITHDRAWN" else None
    if named and named.discontinue and not product.has_traded:
        return Wanted(ProductRecord(status="DISCONTINUED"))
    if not (named and pricing):
        return Wanted(ProductRecord(status="WAITING" if named else "NOT_ADJUSTED"))
    if (input_hash := _input_hash(draft, product, pricing)) == product.outcome.basis:
        return None
    outcome, series = _work_out(draft, product, named, pricing)
    is_dealt_with = outcome.type is not None
    return Wanted(revised(outcome, basis=input_hash) if is_dealt_with else outcome, series)


def _work_out(draft: Draft, product: ActionProduct, named: Product, pricing: Pricing) -> Wanted:
    if pricing.changes_nothing:
        return Wanted(ProductRecord(status="NOT_ADJUSTED"))
    try:
        return _adjust(draft, product, named, pricing)
    except Missing as missing:
        return Wanted(ProductRecord(status="WAITING", waiting_for=missing.args))
    except Impossible as impossible:
        cause = f"{product.code}, {impossible}"
        if product.method == "SUBTRACT":
            cause += "; if the exchange adds the cash to what is delivered, give the product the method DELIVERABLE"
        remedy = f"a corrected action, close or listing, because in {cause}"
        return Wanted(ProductRecord(status="HELD", waiting_for=(remedy,), warnings=(cause,)))


def _earlier_for(pricing: Pricing, code: str) -> list[ActionProduct]:
    """The product in those of the day's earlier actions that name it."""
    return [product for record in pricing.earlier if (product := ActionProduct(record, code)).named]


def _adjust(draft: Draft, product: ActionProduct, named: Product, pricing: Pricing) -> Wanted:
    action, rulebook, method, code = pricing.action, pricing.rulebook, product.method, product.code
    assert action.ex_date
    key, new_isin = product.cum_listing, product.moves_to
    listed, no_listing = draft.get(key), Missing(str(MissingListing(*key[:3])))
    if listed is None:
        raise no_listing
    factor = pricing.factor_of(method, listed.type)
    if factor is None:
        raise Missing  # the action says what its factor lacks
    ends, at_close = method == "CLOSE_OUT", rulebook.ends_at_close(method)
    discontinues = ends and not rulebook.relists(action)
    if not listed.has_open_interest and not rulebook.adjust_without_open_interest:
        ended = discontinues or isinstance(action.terms, Takeover)
        return Wanted(ProductRecord(status="DISCONTINUED" if ended else "NOT_ADJUSTED", type=listed.type))
    if method == "RATIO" and factor == 1 and not new_isin and not isinstance(action.terms, ContractChange):
        return Wanted(ProductRecord(status="NOT_ADJUSTED", type=listed.type, factor=factor))
    if (listing := draft.get(key.chain)) is None:
        raise no_listing

    chain, underlying = _starting_point(draft, pricing, listing)
    if (ends or listing.type != "OPTION") and not at_close and (unpriced := chain.open_without_price()):
        price = "the exchange's fair value as the settlement price" if ends else "a settlement price"
        raise Missing(f"a new revision of the listing of {code}, with {price} for {a_few(unpriced)}")
    sizes_lepos = listed.has_lepos and factor != 1 and rulebook.size_rule == "factor"
    rules = METHODS[method](
        factor,
        rulebook,
        listing,
        close=pricing.share_price(listing.currency) if sizes_lepos or at_close else None,
        ratio=pricing.ratio if method == "RATIO" and factor == pricing.factor else None,
        action=action,
        underlying=(underlying, new_isin or underlying),
    )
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
        underlying_after=new_isin or underlying,
        method=method,
        position_factor=rules.position_factor,
        new_code=None if ends else named.new_code,
    )
    series = restate(heading, chain, rules, action.new_series_isins)
    warnings = _warnings(chain, series, rules, named)
    status = "DISCONTINUED" if discontinues else "ADJUSTED"
    return Wanted(ProductRecord(status=status, type=listing.type, factor=factor, warnings=warnings), series)


def _starting_point(draft: Draft, pricing: Pricing, listing: Listing) -> tuple[Chain, str]:
    """The series and their underlying, as the day's earlier actions left them."""
    chain, underlying = listing.series.outliving(listing.date), listing.isin
    for earlier in _earlier_for(pricing, listing.product):
        action_id = earlier.record.action.action_id
        if earlier.outcome.status in ("WAITING", "HELD"):
            raise Missing(f"the adjustment of {listing.product} by action {action_id}, which comes first that day")
        if not earlier.outcome.series:
            continue
        if (standing := earlier.standing(draft)) is None:
            raise Refusal("TOO_LATE", f"this builds on action {action_id}, whose series are no longer kept")
        if standing.heading.method == "CLOSE_OUT":
            raise Impossible(f"action {action_id} has closed the contracts out earlier that day")
        chain, underlying = replace(chain, **vars(standing.after)), standing.heading.underlying_after
    return chain, underlying


def _warnings(chain: Chain, series: Restatement, rules: SeriesRules, named: Product) -> tuple[str, ...]:
    code, warnings = rules.listing.product, []
    if not rules.changes_terms:
        return ()
    if rules.rulebook.new_series_isins:
        rows = zip(chain.series_id, series.after.series_isin, strict=True)
        if unnamed := [series_id for series_id, isin in rows if isin is None]:
            warnings.append(f"{code}: {NO_ISIN_FOR} {a_few(unnamed)}")
    if rules.pays and rules.position_factor == 1 and (unpriced := chain.open_without_price()):
        warnings.append(f"{code}: {NO_PAYMENT_FOR} {a_few(unpriced)}")
    if named.deliverable:
        unlike = dict(zip(zip(chain.contract_size, chain.deliverable, strict=True), chain.series_id, strict=True))
        if len(unlike) > 1:
            warnings.append(f"{code}: {UNLIKE_SERIES} {a_few(list(unlike.values()))}")
    elif any(chain.deliverable):
        warnings.append(adjusted_again(code))
    return tuple(warnings)


def _judged(product: ActionProduct, wanted: Wanted, lateness: Lateness) -> ExpectedListing | None:
    """Where the wanted series will be listed. It raises `Refusal` if it is too late for them."""
    expected = None if wanted.series is None else _expected(lateness.draft, product, wanted.series)
    if product.has_traded:
        ledger = lateness.draft.get(_ledger_key(product)) or Ledger()
        if product.outcome.series and not ledger.standing:
            raise Refusal(
                "TOO_LATE",
                f"this would change action {product.record.action.action_id}, whose adjusted contracts have traded "
                "for so long that its series are no longer kept; agree the remedy with the exchange, and enter it as "
                "a new action",
            )
        changes_terms = not same_terms(ledger, wanted.series)
        if changes_terms and not lateness.allows(product, ledger.standing, wanted.series, expected):
            raise too_late(product.record)
    return expected


def _expected(draft: Draft, product: ActionProduct, series: Restatement) -> ExpectedListing:
    key, old, ex_date = product.cum_listing, product.expected, series.heading.ex_date
    listed = draft.get(key)
    assert listed
    return ExpectedListing(
        venue=key.venue,
        last_cum_date=key.day,
        ex_date=ex_date,
        listing_revision=listed.source.revision,
        new_isin=product.moves_to,
        new_code=series.heading.new_code,
        last_expiry=max(distinct(series.expiry), default=None),
        traded=bool(old and old.traded and (old.venue, old.ex_date) == (key.venue, ex_date)),
    )


def _ledger_key(product: ActionProduct) -> LedgerKey:
    return LedgerKey(product.record.action.action_id, product.code)


def _input_hash(draft: Draft, product: ActionProduct, pricing: Pricing) -> str:
    """State stores this digest, so a later release must arrive at the same one from the same inputs."""
    action, listed = pricing.action, draft.get(product.cum_listing)
    factors = [plain(factor) for factor in (pricing.factor, pricing.total_return_factor) if factor]
    parts: list[object] = [
        *factors,
        *(action.venue, action.last_cum_date, action.ex_date, action.sequence, action.new_isin, action.terms.kind),
        sorted(action.new_series_isins.items()),
        listed and listed.source.revision,
        [earlier.effect for earlier in _earlier_for(pricing, product.code)],
    ]
    if listed and (listed.has_lepos or pricing.ends_at_close) and pricing.close:
        parts += [plain(pricing.close.close.price), pricing.close.close.currency, action.currency, action.fx_rate]
        parts += [plain(r.adjustment.factor) for r in pricing.earlier if r.adjustment and r.adjustment.factor]
    return sha256("\n".join(map(str, [*parts, *_later_parts(product, pricing)])).encode()).hexdigest()[:32]


def _later_parts(product: ActionProduct, pricing: Pricing) -> list[object]:
    """What state format 1 did not know of. It adds nothing to the digest of an action that has none of it."""
    action, ratio, named = pricing.action, pricing.ratio, product.named
    parts: list[object] = []
    if named and (named.new_code or named.keep_underlying):
        parts.append((named.new_code, named.keep_underlying))
    if named and named.deliverable:
        parts.append(named.deliverable.model_dump_json())
    if product.method != "RATIO":
        parts += [product.method, action.terms.model_dump_json(), action.currency, action.fx_rate]
    if ratio and ratio != Ratio(ratio.factor):
        parts += ratio
    return [*parts, action.fx_pair] if action.fx_pair else parts
