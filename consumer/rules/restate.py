"""Applies the rules for one series down a whole chain."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

from consumer.messages.chain import Chain
from consumer.messages.columns import is_uniform, mapped
from consumer.messages.deliverable import Deliverable
from consumer.messages.restatement import Contracts, Heading, Restatement
from consumer.rules import legs, osi
from consumer.rules.exercise import DELIVERY_MAY_DIFFER_FROM_VERSION, delivery
from consumer.rules.obstacles import Impossible
from consumer.rules.series import SeriesRules

T = TypeVar("T")


def restate(heading: Heading, chain: Chain, rules: SeriesRules, new_isins: Mapping[str, str]) -> Restatement:
    """Every series of the chain, adjusted, at revision 1. Each distinct value is worked out once."""
    each = partial(_each, chain)
    nothing: list[Any] = [None] * len(chain)
    is_option, ends = rules.listing.type == "OPTION", rules.METHOD == "CLOSE_OUT"

    def shares_per_unit(deliverable: Deliverable | None, size: Decimal) -> Fraction | None:
        return legs.held(deliverable, rules.share_in(deliverable)) / Fraction(size) if deliverable else None

    has_legs = any(chain.deliverable)
    per_share = nothing
    if has_legs and rules.reads_deliverables:
        per_share = each(shares_per_unit, chain.deliverable, chain.contract_size)
    strikes = each(rules.strike, chain.strike, chain.flex, chain.lepo, per_share)
    if ends:
        prices = each(rules.final_price, chain.settlement_price, chain.right, chain.strike, chain.deliverable)
    else:
        prices = nothing if is_option else each(rules.settlement_price, chain.settlement_price, per_share)
    lepo_strikes = each(lambda x, lepo: x if lepo else None, chain.strike, chain.lepo) if any(chain.lepo) else nothing
    values = (chain.strike, strikes) if is_option else (chain.settlement_price, prices)
    lots = each(rules.lot, chain.contract_size, lepo_strikes, *(values * (rules.rulebook.size_rule == "value")))
    deliverables = nothing
    if has_legs or rules.METHOD == "DELIVERABLE":
        deliverables = each(rules.deliverable, chain.deliverable, chain.contract_size)

    after = Contracts(
        series_id=_new_ids(chain, rules, strikes, heading.new_code),
        **_isins_and_versions(chain, rules, new_isins),
        strike=strikes,
        contract_size=mapped(attrgetter("size"), lots),
        settlement_price=prices,
        deliverable=deliverables,
    )
    payments = each(rules.payment, chain.settlement_price, chain.contract_size, lots) if rules.pays else nothing
    return Restatement(
        heading=heading,
        revision=[1] * len(chain),
        expiry=chain.expiry,
        right=chain.right,
        flex=chain.flex,
        before=Contracts(**{name: getattr(chain, name) for name in vars(after)}),
        after=after,
        theoretical_size=mapped(attrgetter("theoretical"), lots),
        equalization_payment=payments,
        **_delivery_columns(after, is_option and not ends),
    )


def reverse(published: Restatement) -> Restatement:
    """The events that take an adjustment back: `after` equals `before`, positions are as they were, no payment."""
    heading = published.heading
    undone = {"underlying_after": heading.underlying_before, "position_factor": Decimal(1), "new_code": None}
    return replace(
        published,
        heading=replace(heading, reversed=True, **undone),  # type: ignore[arg-type]
        revision=[revision + 1 for revision in published.revision],
        after=published.before,
        theoretical_size=published.before.contract_size,
        equalization_payment=[None] * len(published),
        **_delivery_columns(published.before, is_option=any(published.right)),
    )


def _each(chain: Chain, rule: Callable[..., T], *columns: Sequence[Any]) -> list[T]:
    """The rule's result for every series. Mostly one column varies, or none."""
    varying = [at for at, column in enumerate(columns) if not is_uniform(column)]
    if len(varying) <= 1 and len(chain):
        at = varying[0] if varying else 0
        before, after = ([column[0] for column in some] for some in (columns[:at], columns[at + 1 :]))
        with suppress(Impossible):  # the loop below names the series
            return mapped(lambda value: rule(*before, value, *after), columns[at])
    results: list[T] = []
    try:
        results.extend(map(cache(rule), *columns))
    except Impossible as error:
        raise Impossible(f"series {chain.series_id[len(results)]}: {error}") from None
    return results


def _new_ids(chain: Chain, rules: SeriesRules, strikes: list[Decimal | None], new_code: str | None) -> list[str]:
    ids = chain.series_id
    if rules.rulebook.osi_symbols:
        ids = _each(chain, partial(osi.rebuilt, root=new_code), ids, chain.expiry, chain.right, chain.strike, strikes)
    if rules.changes_terms and rules.rulebook.id_suffixes:
        ids = _each(chain, rules.series_id, ids, chain.version)
    if ids is not chain.series_id and len(set(ids)) < len(ids):
        shared = f", {Counter(ids).most_common(1)[0][0]}" * rules.rulebook.osi_symbols
        raise Impossible(f"two series would get the same id{shared}")
    return ids


def _isins_and_versions(chain: Chain, rules: SeriesRules, new_isins: Mapping[str, str]) -> dict[str, Any]:
    changes = rules.changes_terms
    kept: list[Any] = [None] * len(chain) if changes and rules.rulebook.new_series_isins else chain.series_isin
    return {
        "series_isin": list(map(new_isins.get, chain.series_id, kept)) if new_isins else kept,
        "version": mapped(lambda version: version + 1, chain.version) if changes else chain.version,
    }


def _delivery_columns(contracts: Contracts, is_option: bool) -> dict[str, Any]:
    sizes: list[Decimal] = contracts.contract_size
    if not is_option:
        return dict.fromkeys(("delivered_shares", "cash_shares", "delivery_may_differ"), [None] * len(sizes))
    parts: list[tuple[Decimal | None, Decimal | None]] = mapped(delivery, sizes)
    if any(contracts.deliverable):  # it says itself what is delivered
        parts = [(None, None) if own else part for own, part in zip(contracts.deliverable, parts, strict=True)]
    return {
        "delivered_shares": mapped(itemgetter(0), parts),
        "cash_shares": mapped(itemgetter(1), parts),
        "delivery_may_differ": mapped(lambda version: version >= DELIVERY_MAY_DIFFER_FROM_VERSION, contracts.version),
    }
