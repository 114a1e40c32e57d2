"""Works out one product's series from its listing, whatever stands."""

from dataclasses import replace

from consumer.join.pricing import Pricing
from consumer.join.state import ActionRecord, ChainKey, Draft, ListingKey, ProductRecord
from consumer.messages.chain import Chain
from consumer.messages.errors import Refusal, a_few
from consumer.messages.inputs import Listing, Product
from consumer.messages.restatement import Heading, Restatement
from consumer.messages.terms import Takeover
from consumer.rules.methods import METHODS
from consumer.rules.obstacles import Impossible, Missing
from consumer.rules.restate import restate
from consumer.rules.series import SeriesRules

_Result = tuple[ProductRecord, Restatement | None]


def work_out(draft: Draft, pricing: Pricing, product: Product, new_isin: str | None) -> _Result:
    """`new_isin` is where this product moves to, which need not be where its share does."""
    if pricing.changes_nothing:
        return ProductRecord(status="NOT_ADJUSTED"), None
    try:
        return _adjust(draft, pricing, product, new_isin)
    except Missing as missing:
        return ProductRecord(status="WAITING", waiting_for=missing.args), None
    except Impossible as impossible:
        cause = f"{product.code}, {impossible}"
        remedy = f"a corrected action, close or listing, because in {cause}"
        return ProductRecord(status="HELD", waiting_for=(remedy,), warnings=(cause,)), None


def earlier_for(pricing: Pricing, code: str) -> list[ActionRecord]:
    """The day's earlier actions that name the product."""
    return [record for record in pricing.earlier if any(product.code == code for product in record.action.products)]


def _adjust(draft: Draft, pricing: Pricing, product: Product, new_isin: str | None) -> _Result:
    action, rulebook, method, code = pricing.action, pricing.rulebook, pricing.method, product.code
    assert action.last_cum_date and action.ex_date
    place = (action.venue, code, action.last_cum_date)
    listed = draft.get(ListingKey(*place))
    no_listing = Missing(f"the {action.venue} listing of {code} for {action.last_cum_date}")
    if listed is None:
        raise no_listing
    factor = pricing.total_return_factor if listed.type == "TOTAL_RETURN_FUTURE" else pricing.factor
    if factor is None:
        raise Missing  # the action says what its factor lacks
    ends = method == "CLOSE_OUT"
    if not listed.has_open_interest and not rulebook.adjust_without_open_interest:
        ended = ends or isinstance(action.terms, Takeover)
        return ProductRecord(status="DISCONTINUED" if ended else "NOT_ADJUSTED", type=listed.type), None
    if method == "RATIO" and factor == 1 and not new_isin:
        return ProductRecord(status="NOT_ADJUSTED", type=listed.type, factor=factor), None
    if (listing := draft.get(ChainKey(*place))) is None:
        raise no_listing

    chain, underlying = _starting_point(draft, pricing, listing)
    if (ends or listing.type != "OPTION") and (unpriced := chain.open_without_price()):
        price = "the exchange's fair value as the settlement price" if ends else "a settlement price"
        raise Missing(f"a new revision of the listing of {code}, with {price} for {a_few(unpriced)}")
    sizes_lepos = listed.has_lepos and factor != 1 and rulebook.size_rule == "factor"
    rules = METHODS[method](
        factor,
        rulebook,
        listing,
        close=pricing.share_price(listing.currency) if sizes_lepos else None,
        ratio=pricing.ratio if factor == pricing.factor else None,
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
        new_code=None if ends else product.new_code,
    )
    series = restate(heading, chain, rules, action.new_series_isins)
    warnings = _warnings(chain, series, rules)
    status = "DISCONTINUED" if ends else "ADJUSTED"
    return ProductRecord(status=status, type=listing.type, factor=factor, warnings=warnings), series


def _starting_point(draft: Draft, pricing: Pricing, listing: Listing) -> tuple[Chain, str]:
    """The series and their underlying, as the day's earlier actions left them."""
    chain, underlying = listing.series.outliving(listing.date), listing.isin
    for record in earlier_for(pricing, listing.product):
        action_id, product = record.action.action_id, record.products[listing.product]
        if product.status in ("WAITING", "HELD"):
            raise Missing(f"the adjustment of {listing.product} by action {action_id}, which comes first that day")
        if not product.series:
            continue
        if (standing := draft.standing(action_id, listing.product)) is None:
            raise Refusal("TOO_LATE", f"this builds on action {action_id}, whose series are no longer kept")
        if standing.heading.method == "CLOSE_OUT":
            raise Impossible(f"action {action_id} has closed the contracts out earlier that day")
        chain, underlying = replace(chain, **vars(standing.after)), standing.heading.underlying_after
    return chain, underlying


def _warnings(chain: Chain, series: Restatement, rules: SeriesRules) -> tuple[str, ...]:
    code, warnings = rules.listing.product, []
    if not rules.changes_terms:
        return ()
    if rules.rulebook.new_series_isins:
        rows = zip(chain.series_id, series.after.series_isin, strict=True)
        if unnamed := [series_id for series_id, isin in rows if isin is None]:
            warnings.append(f"{code}: new_series_isins gives no new ISIN for {a_few(unnamed)}")
    if rules.pays and rules.position_factor == 1 and (unpriced := chain.open_without_price()):
        warnings.append(f"{code}: no settlement price, and so no equalization payment, for {a_few(unpriced)}")
    return tuple(warnings)
