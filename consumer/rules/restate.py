"""Applies the rules for one series down a whole chain."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

from consumer.messages.chain import Chain
from consumer.messages.restatement import Contracts, Heading, Restatement
from consumer.rules.exercise import DELIVERY_MAY_DIFFER_FROM_VERSION, delivery
from consumer.rules.obstacles import Impossible
from consumer.rules.series import SeriesRules, equalization_payment

T = TypeVar("T")


def restate(heading: Heading, chain: Chain, rules: SeriesRules, new_isins: Mapping[str, str]) -> Restatement:
    """Every series of the chain, adjusted, at revision 1."""

    def each(rule: Callable[..., T], *columns: Sequence[Any]) -> list[T]:
        results: list[T] = []
        try:
            results.extend(map(rule, *columns))
        except Impossible as error:
            raise Impossible(f"series {chain.series_id[len(results)]}: {error}") from None
        return results

    nothing: list[Any] = [None] * len(chain)
    is_option, changes = rules.listing.type == "OPTION", rules.factor != 1
    lepo_strikes = each(lambda x, lepo: x if lepo else None, chain.strike, chain.lepo) if any(chain.lepo) else nothing
    lots = each(cache(rules.lot), chain.contract_size, lepo_strikes)

    ids = chain.series_id
    if changes and rules.rulebook.id_suffixes:
        ids = each(rules.series_id, ids, chain.version)
        if len(set(ids)) < len(ids):
            raise Impossible("two series would get the same id")
    kept_isins = nothing if changes and rules.rulebook.new_series_isins else chain.series_isin
    after = Contracts(
        series_id=ids,
        series_isin=each(new_isins.get, chain.series_id, kept_isins) if new_isins else kept_isins,
        version=[version + 1 for version in chain.version] if changes else chain.version,
        strike=each(cache(rules.strike), chain.strike, chain.flex, chain.lepo),
        contract_size=[lot.size for lot in lots],
        settlement_price=nothing if is_option else each(rules.settlement_price, chain.settlement_price),
    )
    payments = nothing
    if is_option and rules.rulebook.equalization_payment:
        payments = each(equalization_payment, chain.settlement_price, [lot.shortfall for lot in lots])
    return Restatement(
        heading=heading,
        revision=[1] * len(chain),
        expiry=chain.expiry,
        right=chain.right,
        flex=chain.flex,
        before=Contracts(**{name: getattr(chain, name) for name in vars(after)}),
        after=after,
        theoretical_size=[lot.theoretical for lot in lots],
        equalization_payment=payments,
        **_delivery_columns(after, is_option),
    )


def reverse(published: Restatement) -> Restatement:
    """The events that take an adjustment back: `after` equals `before`, and no payment is due."""
    heading = published.heading
    return replace(
        published,
        heading=replace(heading, reversed=True, underlying_after=heading.underlying_before),
        revision=[revision + 1 for revision in published.revision],
        after=published.before,
        theoretical_size=published.before.contract_size,
        equalization_payment=[None] * len(published),
        **_delivery_columns(published.before, is_option=any(published.right)),
    )


def _delivery_columns(contracts: Contracts, is_option: bool) -> dict[str, Any]:
    sizes: list[Decimal] = contracts.contract_size
    if not is_option:
        return dict.fromkeys(("delivered_shares", "cash_shares", "delivery_may_differ"), [None] * len(sizes))
    parts = list(map(cache(delivery), sizes))
    return {
        "delivered_shares": [whole for whole, _ in parts],
        "cash_shares": [fraction for _, fraction in parts],
        "delivery_may_differ": [version >= DELIVERY_MAY_DIFFER_FROM_VERSION for version in contracts.version],
    }
