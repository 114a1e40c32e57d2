"""Brings actions up to date, in five steps: price, check, restate, compare, summarise."""

from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from consumer.join import evidence, follow, lifecycle
from consumer.join.action_product import ActionProduct, named_products
from consumer.join.awaited import resume
from consumer.join.entered import APPROVAL, VENUE_CHANGED, examine_notice, to_approve
from consumer.join.examine import examine_listings, examine_outcome, reconcile_listings, seen_in
from consumer.join.findings import Seen, admit_decision, open_holds, record_findings, standing
from consumer.join.keys import ActionKey
from consumer.join.lateness import Lateness, mark_products_traded, mark_traded
from consumer.join.policy import Policy
from consumer.join.pricing import Pricing, precedes, price
from consumer.join.products import bring_up_to_date, freeze
from consumer.join.records import ActionRecord, ProductRecord, reviewed, revised
from consumer.join.retention import is_finished
from consumer.join.state import Draft
from consumer.join.summary import summarise, without_warning
from consumer.messages.errors import Refusal, quoted
from consumer.messages.events import Adjustment, Finding, OrderCancellation, ProductEvent
from consumer.messages.inputs import Action, Decision
from consumer.messages.needs import BARE_WARNINGS
from consumer.messages.restatement import Restatement
from consumer.rules.rulebook import Rulebooks

MAX_SERIES_EVENTS = 1_000_000
"""Per input, since they must all fit one transaction."""

AnyOutput = OrderCancellation | Restatement | ProductEvent | Adjustment | Finding


def recompute_all(draft: Draft, touched: list[Action], rulebooks: Rulebooks, policy: Policy) -> list[AnyOutput]:
    """The touched actions, and those that build on them, are recomputed. Any other that is live is checked again."""
    touched, waiting, completing = resume(draft, touched)
    lateness, work = Lateness(draft, completing=completing), []
    for record in sorted((one for one in draft.actions() if one.action.action_id not in waiting), key=_order):
        is_touched = any(one.action_id == record.action.action_id or precedes(one, record.action) for one in touched)
        if is_touched or _is_live(draft, record):
            work.append(_Recomputation(draft, policy, lateness, record, rulebooks, is_touched))
    # Day by day, so that a later action's checks see the mismatches that this input opens or clears.
    for day in (list(group) for _, group in groupby(work, lambda one: one.action.last_cum_date)):
        for one in day:
            one.price()
            one.check()
            one.restate()
        for one in day:  # the next day's listing shows only what all of a day's actions leave
            one.compare()
            one.summarise()
    events = [event for one in work for event in one.events]
    # Undo the last action first, so that applying each `after` in turn ends on the right terms.
    reversals: list[AnyOutput] = [e for e in events if isinstance(e, Restatement) and e.heading.reversed]
    return reversals[::-1] + [e for e in events if not (isinstance(e, Restatement) and e.heading.reversed)]


def decide(draft: Draft, decision: Decision, policy: Policy) -> list[AnyOutput]:
    """Accept a finding. A warning that 0.2.0 stored without one gets it now, as does an early approval."""
    key = ActionKey(decision.action_id)
    if (record := draft.get(key)) is None:
        raise Refusal("INVALID", f"action_id: {decision.isin} has no action {quoted(decision.action_id)}")
    pricing = price(draft, record.action, record.rulebook) if record.action.status == "CONFIRMED" else None
    seen = examine_outcome(draft, record, pricing)
    if policy.approval and record.action.status == "ANNOUNCED" and decision.check == APPROVAL[0]:
        seen |= to_approve(record)
    if (accepted := admit_decision(draft, record, decision, seen)) is None:
        return []
    record = draft.get(key)
    assert record and record.adjustment
    if _is_live(draft, record) or (adjustment := without_warning(record.adjustment, accepted)) == record.adjustment:
        return [accepted]
    draft.put(key, revised(record, adjustment=adjustment))
    return [accepted, adjustment]


def _order(record: ActionRecord) -> tuple[date, int, str]:
    return record.action.last_cum_date or date.max, record.action.sequence, record.action.action_id


def _is_live(draft: Draft, record: ActionRecord) -> bool:
    follows = any(watch.products for watch in record.review.watches.values())
    renamed = any(named.new_code and product.is_winding_down for product, named in named_products(record))
    return record.action.status != "WITHDRAWN" and (follows or renamed or not is_finished(draft, record))


@dataclass
class _Recomputation:
    """One action on its way through the steps."""

    draft: Draft
    policy: Policy
    lateness: Lateness
    record: ActionRecord
    rulebooks: Rulebooks
    is_touched: bool
    """If not, only the checks look again: a new rulebook restates nothing by itself."""
    pricing: Pricing | None = None
    seen: Seen = field(default_factory=dict)
    events: list[AnyOutput] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.action, self.published = self.record.action, self.record.adjustment
        self.in_force = self.rulebooks.find(self.action.venue, self.action.ex_date)
        self.was_finished = is_finished(self.draft, self.record)

    def price(self) -> None:
        action = self.action
        self.record = record = mark_traded(self.draft, self.record)
        rulebook = self.in_force.as_used_by(action) if self.in_force and self.is_touched else None
        is_final = record.traded or record.any_product_traded
        if rulebook and rulebook != record.rulebook and (not is_final or rulebook.name != record.rulebook.name):
            products = {code: p if is_final else revised(p, basis=None) for code, p in record.products.items()}
            self.record = revised(record, rulebook=rulebook, products=products)
        if action.status == "CONFIRMED":
            self.pricing = price(self.draft, action, self.record.rulebook)

    def check(self) -> None:
        self.record, self.seen = examine_notice(self.draft, self.record, self.policy)
        if self.pricing is None:
            return
        draft, action = self.draft, self.action
        sent = self.record.cancellations
        due = (p.code for p in action.products if lifecycle.cancels_after_close(action, p))
        unsent = any((code, action.last_cum_date) not in sent for code in due)
        if unsent or not evidence.has_listed_ex_date(draft, action):
            is_late = unsent and evidence.has_listed_ex_date(draft, action)
            self.record = reviewed(self.record, late_for=action.last_cum_date if is_late else None)
        self.record, seen = examine_listings(draft, self.record, self.pricing)
        rulebook = self.in_force or self.record.rulebook
        self.seen |= seen | seen_in(evidence.of_action(draft, self.record, self.pricing, rulebook))
        for named in evidence.of_products(draft, self.record):
            self.seen |= seen_in(named, named.product.code)

    def restate(self) -> None:
        holds = list(open_holds(self.record, self.seen, self.policy))
        if self.pricing is None and holds:
            self._hold_announcement()
            return
        self._cancel_orders(holds)
        self._restate_series(self._frozen(holds))
        record = mark_products_traded(self.draft, self.record)
        if (wind_downs := lifecycle.wind_downs(self.draft, record)) or record.wind_downs:
            record = revised(record, wind_downs=wind_downs)
        latest, news = lifecycle.product_events(record, record.review.frozen)
        record = revised(record, product_events=latest)
        self.events += news
        self.record = revised(record, adjustment=summarise(self.draft, record, self.pricing))  # for its factor
        self.draft.put(ActionKey(self.action.action_id), self.record)

    def compare(self) -> None:
        if self.pricing is None:
            return
        self.record, seen = reconcile_listings(self.draft, self.record)
        self.seen |= seen
        if ex_close := evidence.of_ex_close(self.draft, self.record):
            self.seen |= seen_in(ex_close)
        if self.was_finished:  # its evidence has been let go, so silence clears nothing
            kept = {one: found for one, found in standing(self.record).items() if one[0] not in BARE_WARNINGS}
            self.seen |= {one: found for one, found in kept.items() if one not in (APPROVAL, VENUE_CHANGED)}

    def summarise(self) -> None:
        permit_used = self.action.action_id in self.lateness.permits_used
        seen = self.seen | examine_outcome(self.draft, self.record, self.pricing)
        record, findings = record_findings(self.record, seen, self.policy, permit_used)
        adjustment = record.adjustment
        if record.review.findings != self.record.review.findings or adjustment is None:
            adjustment = summarise(self.draft, revised(record, adjustment=self.published), self.pricing)
            record = revised(record, adjustment=adjustment)
        self.draft.put(ActionKey(self.action.action_id), mark_traded(self.draft, record))
        self.events += [*findings, *([adjustment] if adjustment != self.published else [])]

    def _hold_announcement(self) -> None:
        """It would discontinue products, or take back what an earlier revision published."""
        named = {product.code: ProductRecord(status="HELD") for product in self.action.products}
        record = revised(self.record, products=named | self.record.products)
        self.record = revised(record, adjustment=summarise(self.draft, record, None))
        self.draft.put(ActionKey(self.action.action_id), self.record)

    def _cancel_orders(self, holds: list[tuple[str, str | None]]) -> None:
        record = self.record
        if ("everything", None) in holds:
            return
        withholds = self.policy.holds or self.policy.approval  # an approval can come after the venue has opened
        is_late = withholds and record.review.late_for == self.action.last_cum_date
        may_be_late = withholds and self.policy.extra_topics and follow.awaits_answer(record)
        due = [
            event
            for event in lifecycle.new_cancellations(self.draft, record)
            if ("that cancellation", event.product) not in holds
            and not (event.after_close_of and (is_late or may_be_late))
        ]
        if due:
            sent = (*record.cancellations, *((event.product, event.after_close_of) for event in due))
            self.record = revised(record, cancellations=sent)
            self.events += due

    def _frozen(self, holds: list[tuple[str, str | None]]) -> set[str]:
        if self.pricing is None:
            return set()
        codes = {*(product.code for product in self.action.products), *self.record.products}
        if ("everything", None) in holds:
            return codes
        if ("the series", None) not in holds:
            behind_a_hold = {code for earlier in self.pricing.earlier for code in earlier.review.frozen}
            codes = {code for code in codes if code in behind_a_hold or ("that product's series", code) in holds}
        return codes - {p.code for p, named in named_products(self.record) if named.discontinue and not p.expected}

    def _restate_series(self, frozen_codes: set[str]) -> None:
        draft, record, pricing = self.draft, self.record, self.pricing
        products, expected, frozen, count = {}, {}, {}, 0
        for code in dict.fromkeys([*(product.code for product in self.action.products), *record.products]):
            product = ActionProduct(record, code)
            if pricing and code in frozen_codes:
                done, frozen[code] = freeze(draft, product, pricing)
            else:
                done = bring_up_to_date(product, pricing, self.lateness)
            products[code] = done.record
            if done.expected:
                expected[code] = done.expected
            self.events += done.events
            if (count := count + sum(map(len, done.events))) > MAX_SERIES_EVENTS:
                too_many = f"over {MAX_SERIES_EVENTS:,} series"
                raise Refusal("TOO_LARGE", f"action {self.action.action_id} would restate {too_many} at once")
        in_doubt = frozen or ("CLOSE_RESTATED", None) in self.seen
        close, factors = (pricing and in_doubt and evidence.published_from(draft, record, pricing)) or (None, ())
        was_moved = expected != record.review.placements  # by a late change, say to a later ex date
        record = reviewed(record, placements=expected, frozen=frozen, published_close=close, published_factors=factors)
        traded = record.traded and (not was_moved or record.any_product_traded)
        self.record = revised(record, products=products, traded=traded)
