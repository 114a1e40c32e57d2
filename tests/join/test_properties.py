"""What must hold for any input."""

from decimal import Decimal
from fractions import Fraction
from itertools import permutations

from hypothesis import assume, given
from hypothesis import strategies as st

from consumer.checks.table import CHECKS
from consumer.join.policy import FULL, Policy
from consumer.messages.errors import Refusal
from consumer.messages.events import AdjustedSeries, Adjustment, Finding, OrderCancellation, ProductEvent
from tests.support import strategies
from tests.support.build import CUM, DIVIDEND, EX, SPLIT, Run, action, adjusted, close, day, decision, listing, option
from tests.support.offline import Offline


@st.composite
def deliveries(draw):
    """An evening, and the same in another order with repeats."""
    messages = draw(strategies.evenings())
    return messages, draw(st.permutations(messages + draw(st.lists(st.sampled_from(messages), max_size=4))))


def standing(run):
    """What a subscriber holds after applying every event in turn."""
    held = {(e.action_id, e.product, e.before.series_id): e for e in run.of(AdjustedSeries)}
    held |= {(e.action_id, e.product, e.type, None): e for e in run.of(ProductEvent)}
    terms = {key: e.model_dump(exclude={"event_id", "revision"}) for key, e in held.items() if not e.reversed}
    return terms | {e.action_id: (e.status, e.factor, e.waiting_for, own_warnings(e)) for e in run.of(Adjustment)}


def own_warnings(adjustment):
    """A check may speak of an earlier revision, which another order of arrival never shows it."""
    return [warning for warning in adjustment.warnings if not warning.startswith(tuple(CHECKS))]


def unheld(*orders):
    runs = [Run(*messages) for messages in orders]
    assume(not any(run.of(Finding, severity="HOLD") for run in runs))
    return runs


@given(deliveries())
def test_inputs_that_raise_no_hold_end_in_the_same_terms_in_any_order_with_repeats(delivery):
    in_order, shuffled = unheld(*delivery)
    assert standing(shuffled) == standing(in_order)


ABOUT_PUBLISHED_SERIES = ("MISMATCH", "NO_PAYMENT", "NO_SERIES_ISIN")
"""A hold does not call back the series that went out before its evidence came, nor what is wrong with them."""


def series_out(run):
    return {key: terms for key, terms in standing(run).items() if isinstance(key, tuple)}


def findings(run, apart=()):
    """A notice is late or not by its place among the inputs."""
    latest = {(e.action_id, e.check, e.product): e for e in run.of(Finding) if e.check not in ("LATE_NOTICE", *apart)}
    return {subject: e.message for subject, e in latest.items() if e.status != "CLEARED"}


def latest_revisions(messages):
    """Some checks speak of a correction, which another order of arrival never shows them."""
    fields = ("TOPIC", "action_id", "product", "date")
    by_revision = sorted(messages, key=lambda message: message.revision)
    return list({tuple(getattr(m, field, None) for field in fields): m for m in by_revision}.values())


def next_listing(messages):
    """OPT as the venue lists it on the ex date, if it adjusts as we would without a hold."""
    run, cum = Run(*messages, policy=Policy(holds=False)), next(m for m in messages if is_cum_listing(m))
    series = {one.series_id: one.model_dump() for one in cum.series if one.expiry > CUM}
    standing = {(e.sequence, e.before.series_id): e for e in run.of(AdjustedSeries, product="OPT")}
    for event in (standing[key] for key in sorted(standing) if not standing[key].reversed):
        terms = event.after.model_dump(include={"series_id", "strike", "contract_size"})
        series[event.after.series_id] = series.pop(event.before.series_id) | terms
    return listing(*series.values(), venue=cum.venue, date=EX)


def is_cum_listing(message):
    return (getattr(message, "product", None), getattr(message, "date", None)) == ("OPT", CUM)


@given(strategies.doubtful_evenings(), st.data())
def test_held_or_not_an_evening_and_the_next_listing_end_in_the_same_findings_in_any_order(evening, data):
    messages = latest_revisions(evening)
    messages.append(next_listing(messages))
    try:
        one, other = (Run(*data.draw(st.permutations(messages))) for _ in range(2))
    except Refusal as refusal:  # terms that have traded are final, so an action that comes after them is turned away
        assume(refusal.reason != "TOO_LATE")
        raise
    apart = () if series_out(one) == series_out(other) else ABOUT_PUBLISHED_SERIES
    assert findings(one, apart) == findings(other, apart)


JUMP = [close(5000, date=day(-1)), action(), close(), listing()]


def test_a_held_action_is_reconciled_only_once_it_is_released_whether_or_not_its_series_were_out():
    for messages in permutations([*JUMP, adjusted()]):
        run = Run(*messages)
        assert set(findings(run)) == {("a", "CLOSE_JUMP", None)}
        run.feed(decision("CLOSE_JUMP"))
        assert "RECONCILED" in run.findings()


def test_a_hold_does_not_hide_that_published_series_differ_from_the_listing():
    run = Run(action(), close(), listing(), listing(date=EX), close(5000, date=day(-1)))
    assert set(run.findings()) == {"CLOSE_JUMP", "MISMATCH"}


def test_a_listing_is_no_mismatch_while_another_action_of_the_day_has_yet_to_be_published():
    both = action(SPLIT), action(action_id="b", sequence=2, terms=DIVIDEND | {"amount": 5})
    run = Run(*both, listing(), adjusted(option(strike=16, contract_size=250)))
    assert "MISMATCH" not in run.findings()
    run.feed(close())
    assert {finding.action_id for finding in run.of(Finding, check="RECONCILED")} == {"a", "b"}


@given(deliveries())
def test_corrections_end_where_the_right_inputs_alone_would_have(delivery):
    in_order, shuffled = delivery
    latest = {(m.TOPIC, getattr(m, "action_id", None), getattr(m, "product", None)): m for m in in_order}
    corrected, right_at_once = unheld(shuffled, latest.values())
    assert standing(corrected) == standing(right_at_once)


@given(deliveries())
def test_no_series_is_adjusted_twice(delivery):
    in_order, shuffled = delivery
    run = Run(*shuffled)
    listed = {(m.product, s.series_id, s.strike, s.contract_size) for m in in_order for s in getattr(m, "series", ())}
    revisions = {}
    for event in run.of(AdjustedSeries):
        identity, before = (event.action_id, event.product, event.before.series_id), event.before
        assert event.revision == revisions.get(identity, 0) + 1
        revisions[identity] = event.revision
        assert event.after.version - before.version == (
            not event.reversed and (event.factor != 1 or event.method != "RATIO")
        )
        assert event.sequence > 1 or (event.product, before.series_id, before.strike, before.contract_size) in listed
    assert len({event.event_id for event in run.events}) == len(run.events)
    for adjustment in {event.action_id: event for event in run.of(Adjustment)}.values():
        counted = sum(product.series_events for product in adjustment.products)
        assert counted == len(run.of(AdjustedSeries, action_id=adjustment.action_id))


@given(st.sampled_from(["EUREX", "IDEM"]).flatmap(lambda venue: strategies.listings("OPT", venue)), strategies.terms)
def test_strike_times_size_is_preserved_to_within_the_rounding(listed, terms):
    strike_step, size_step = (Decimal("0.01"), Decimal("0.0001")) if listed.venue == "EUREX" else (Decimal("0.0001"), 1)
    for event in Run(action(terms, venue=listed.venue), close(), listed).of(AdjustedSeries):
        old, new = event.before, event.after
        slack = strike_step / 2 * new.contract_size + Decimal(size_step) / 2 * old.strike * event.factor
        assert abs(Fraction(new.strike * new.contract_size) - Fraction(old.strike * old.contract_size)) <= slack


@given(deliveries(), st.data())
def test_state_written_out_and_read_back_at_any_point_changes_nothing(delivery, data):
    messages = delivery[1] + [listing(date=day(offset)) for offset in range(1, 7)] + delivery[0]
    service, events = Offline(policy=FULL), []
    for message in messages:
        events += service.feed(message)
        if data.draw(st.booleans()):
            service.restart()
    assert events == Run(*messages).events


@given(strategies.doubtful_evenings())
def test_a_hold_never_changes_what_stands(messages):
    run = Run()
    for message in messages:
        events = run.feed(message)
        for hold in {(e.action_id, e.check, e.product): e for e in run.of(Finding, severity="HOLD")}.values():
            holds = CHECKS[hold.check].holds
            kinds = {
                "everything": (AdjustedSeries, ProductEvent, OrderCancellation),
                "that cancellation": OrderCancellation,
            }
            for event in events if hold.status == "OPEN" else ():
                is_held = isinstance(event, kinds.get(holds, (AdjustedSeries, ProductEvent)))
                assert not (is_held and event.action_id == hold.action_id and hold.product in (None, event.product))


@given(strategies.doubtful_evenings())
def test_accepting_every_hold_ends_where_only_warning_would(messages):
    run, warned = Run(*messages), Run(*messages, policy=Policy(holds=False))
    while holds := list(run.findings(severity="HOLD").values()):
        run.feed(decision(holds[0].check, action_id=holds[0].action_id, product=holds[0].product))
    assert standing(run) == standing(warned)
    assert set(run.of(OrderCancellation)) <= set(warned.of(OrderCancellation))
