"""Each fast path gives what the plain library gives."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import product
from string import ascii_uppercase, digits

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stdnum import isin

from consumer.codec import avro
from consumer.codec.chains import read_listing_fields
from consumer.codec.fast.listing_pattern import match_listing, match_outline, read_head
from consumer.codec.framing import Codec
from consumer.codec.schemas import read, schema_of, write
from consumer.codec.state import pack, unpack
from consumer.files.rulebooks import latest_date
from consumer.join.apply import apply
from consumer.join.policy import BASIC, FULL
from consumer.join.records import revised
from consumer.kafka.records import Incoming
from consumer.messages.errors import Refusal
from consumer.messages.events import DeadLetter, Position
from consumer.messages.inputs import Close, Listing
from consumer.messages.isins import are_isins, checked_isin
from consumer.messages.restatement import Restatement
from tests.support import strategies
from tests.support.build import ISIN, RULEBOOKS, SPLIT, Run, action, chain, close, day, future, listing, option
from tests.support.build import isin as isin_of
from tests.support.offline import Offline

DAY = date(2025, 12, 1)
ids = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=120)
plain_ids = st.text("AZaz09-/%", min_size=1, max_size=63)
products = st.tuples(st.sampled_from(["OPT", "FUT"]), strategies.venues)
listings = products.flatmap(lambda where: strategies.listings(*where, ids=ids, date=DAY))
plain_listings = products.flatmap(lambda where: strategies.listings(*where, ids=plain_ids, date=DAY))


def action_on(listed, **fields):
    dates = {"last_cum_date": DAY, "ex_date": DAY.replace(day=2)}
    return action(venue=listed.venue, products=[{"code": listed.product}], **dates | fields)


@given(listings, strategies.terms)
def test_series_events_are_encoded_byte_for_byte_as_fastavro_would(listed, terms):
    state, withdrawal = {}, action_on(listed, status="WITHDRAWN", revision=2)
    for message in (action_on(listed, terms=terms), close(date=DAY), listed, withdrawal):
        changes, events = apply(state, message, Position(topic="t", partition=0, offset=0), RULEBOOKS, DAY)
        state |= changes
        for table in (event for event in events if isinstance(event, Restatement)):
            assert Codec().encode_all(table) == list(map(Codec().encode, table.events()))


@given(listings)
def test_a_listing_is_decoded_as_fastavro_would(listed):
    body = avro.encode(listed)
    assert avro.decode(Listing, body) == Listing(**read(schema_of(Listing.TOPIC).parsed, body)) == listed


def test_an_ordinary_listing_takes_the_fast_path():
    assert read_listing_fields(avro.encode(chain(100)))["series"] == chain(100).series


def test_series_in_several_blocks_with_byte_counts_are_read_too():
    listed = chain(2)
    schema = schema_of(Listing.TOPIC).expanded["fields"][-1]["type"]["items"]
    rows = [write(schema, row) for row in listed.model_dump()["series"]]
    head = avro.encode(listed).removesuffix(write("long", 2) + b"".join(rows) + b"\0")
    blocks = b"".join(write("long", -1) + write("long", len(row)) + row for row in rows)
    assert avro.decode(Listing, head + blocks + b"\0") == listed


def accepted(codes):
    for code in codes:
        with suppress(ValueError):
            yield checked_isin(code)


@given(st.sampled_from(["DE", "IT", "US", "XS"]), st.text(ascii_uppercase + digits, min_size=9, max_size=9))
def test_an_isin_has_the_one_check_digit_that_stdnum_gives(country, number):
    assert list(accepted(country + number + digit for digit in digits)) == [isin.from_natid(country, number)]


def test_an_isin_has_one_of_the_countries_that_stdnum_knows():
    codes = [isin.from_natid(first + second, "A0B1C2D3E") for first, second in product(ascii_uppercase, repeat=2)]
    assert list(accepted(codes)) == list(filter(isin.is_valid, codes)) != codes


def mutations(body):
    """The bytes as they are, or with one of them changed."""
    changed = st.tuples(st.integers(0, len(body) - 1), st.sampled_from([0, 1, 2, 4, 32, 48, 65, 127, 128, 255]))
    return st.just(body) | changed.map(lambda at: body[: at[0]] + bytes([at[1]]) + body[at[0] + 1 :])


@given(st.decimals("0.01", "99999", places=2), st.sampled_from(["OFFICIAL", "PRELIMINARY"]), st.data())
def test_a_close_is_accepted_or_refused_as_by_the_plain_reader(price, status, data):
    def outcome(decode, body):
        try:
            return decode(Close, body)
        except Refusal as refusal:
            return refusal.reason, str(refusal)

    whole = avro.encode(close(price, status=status))
    for body in (whole[:-1], whole + b"\0", *data.draw(st.lists(mutations(whole), min_size=1, max_size=30))):
        assert outcome(avro.decode, body) == outcome(avro.decode_plainly, body)


def outline(listed):
    live = listed.series.outliving(listed.date)
    return any(live.open_interest), any(live.lepo)


@given(st.sampled_from(["OPT", "FUT"]).flatmap(lambda code: strategies.listings(code, "EUREX")), st.data())
def test_the_listings_pattern_accepts_only_what_the_models_do_and_sees_the_same_series(listed, data):
    lepos = [bool(right) and data.draw(st.booleans()) for right in listed.series.right]
    body = avro.encode(listed.model_copy(update={"series": replace(listed.series, lepo=lepos)}))
    first = match_outline(read_head(body))
    for changed in data.draw(st.lists(mutations(body), min_size=1, max_size=30)):
        if (head := read_head(changed)) and (matched := match_outline(head)):
            plain = avro.decode_plainly(Listing, changed)
            assert matched[:2] == outline(plain)
            assert match_listing(head) == (plain, matched.digest)
            assert (matched.digest == first.digest) == (lasting(plain) == lasting(listed))


def lasting(listed):
    return [list(one)[:7] for one in listed.series]


@pytest.mark.parametrize("has_action", [False, True])
@pytest.mark.parametrize(("valid", "wrong"), [(isin_of(2), isin_of(2)[:-2] + "00"), ("SECOND", "FIRST1")])
def test_ids_and_isins_are_checked_again_when_they_differ_from_the_day_before(valid, wrong, has_action):
    service, series = Offline(policy=FULL), [option("FIRST1"), option("SECOND", series_isin=isin_of(2))]
    service.feed(listing(*series, date=day(-1)), *[action()] * has_action)
    value = Codec().encode(listing(*series)).replace(valid.encode(), wrong.encode())
    assert [letter.reason for letter in service.record(Listing.TOPIC, ISIN.encode(), value)] == ["INVALID"]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["DE", "US", "ZZ"]),
            st.text(ascii_uppercase + digits, min_size=9, max_size=9),
            st.sampled_from([0, 0, 0, 1, 5]),
        )
    )
)
def test_many_isins_are_checked_at_once_as_stdnum_checks_each(parts):
    codes = [
        f"{country}{number}{(int(isin.calc_check_digit(country + number)) + off) % 10}"
        for country, number, off in parts
    ]
    assert are_isins("".join(codes).encode()) == all(map(isin.is_valid, codes))


@given(listings, strategies.terms)
def test_a_ledger_in_format_2_opens_as_it_was(listed, terms):
    for key, record in Run(action_on(listed, terms=terms), close(date=DAY), listed).state.items():
        assert unpack(key, pack(record, format_2=True)) == record


def without_digests(state):
    return {key: revised(one, digest=None) if key.kind == "listing" else one for key, one in state.items()}


def assert_as_by_the_plain_step(messages, policy=FULL, restarts=False):
    service, plain = Offline(policy=policy), Run(policy=policy)
    plain.join.today = latest_date(RULEBOOKS, int(time.time()))
    for message in messages:
        with suppress(Refusal):
            plain.feed(message)
    events = []
    for message in messages:
        events += service.feed(message)
        if restarts:
            service.restart()
    assert [event for event in events if not isinstance(event, DeadLetter)] == plain.events
    assert without_digests(service.partition.store.of(ISIN)) == plain.state


@settings(max_examples=40)
@given(strategies.evenings(), st.lists(st.integers(-2, 14), max_size=6))
def test_a_quiet_share_ends_with_the_events_and_the_state_of_the_plain_step(evening, late_days):
    venue, days = evening[-1].venue, [*range(1, 10), *late_days]
    messages = evening + [
        one
        for at in days
        for one in (
            close(date=day(at), revision=9),
            listing(future("F9", open_interest=0), venue=venue, date=day(at), revision=9),
        )
    ]
    dates = {"last_cum_date": day(9), "ex_date": day(10)}
    assert_as_by_the_plain_step([*messages, action(action_id="next", venue=venue, products=[{"code": "FUT"}], **dates)])


some_series = st.lists(
    st.builds(
        option,
        st.sampled_from("ABCD"),
        st.sampled_from([40, 40, 40, 40, 41]),
        open_interest=st.integers(0, 2),
        expiry=st.sampled_from([day(-1), day(90), day(90)]),
    ),
    min_size=1,
    unique_by=lambda one: one["series_id"],
)


@given(st.lists(st.tuples(some_series, st.integers(-6, 0), st.integers(1, 2)), min_size=2, max_size=9), st.booleans())
def test_a_change_with_no_notice_is_found_as_by_the_join(days, in_order):
    listed = [listing(*series, date=day(at), revision=revision) for series, at, revision in days]
    assert_as_by_the_plain_step(sorted(listed, key=lambda one: one.date) if in_order else listed)


def test_series_that_only_come_and_go_do_not_reach_the_join(monkeypatch):
    monkeypatch.setattr("consumer.service.processor.apply", None)
    days = [listing(*map(option, ids), date=day(at)) for at, ids in enumerate(["ABC", "ABCD", "BCD", "CDE"])]
    assert Offline(policy=FULL).feed(*days) == []


quiet_inputs = st.builds(
    lambda at, revision, make: make(date=day(at), revision=revision),
    st.integers(-9, 0),
    st.integers(1, 2),
    st.sampled_from(
        [
            close,
            partial(close, market="MTAA"),
            partial(close, status="PRELIMINARY"),
            partial(listing, option("A")),
            partial(listing, option("A", open_interest=0), product="WEEKLY"),
            partial(listing, future("F"), venue="IDEM"),
            partial(listing, future("F"), venue="NOWHERE"),
        ]
    ),
)


@given(st.lists(quiet_inputs, min_size=25, max_size=60), st.booleans())
def test_days_that_are_stored_without_the_join_are_kept_and_dropped_as_by_it(messages, catching_up):
    assert_as_by_the_plain_step(messages, FULL._replace(catching_up=catching_up))


@given(
    plain_listings, strategies.terms, st.sampled_from(["contract_size", "open_interest", "expiry", None]), st.booleans()
)
def test_a_listing_left_in_avro_gives_the_events_and_findings_of_a_decoded_one(listed, terms, changed, is_split):
    """The day before has the same series, or differs in one column. A split may come between the two."""
    column = {"contract_size": Decimal(7), "open_interest": 0, "expiry": DAY}
    today = replace(listed.series, **{changed: [column[changed]] * len(listed.series)} if changed else {})
    eve = DAY - timedelta(1)
    assert_as_by_the_plain_step(
        [
            *[action_on(listed, action_id="first", terms=SPLIT, last_cum_date=eve, ex_date=DAY)] * is_split,
            revised(listed, date=eve),
            action_on(listed, terms=terms),
            close(date=DAY),
            revised(listed, series=today),
            action_on(listed, status="WITHDRAWN", revision=2),
        ]
    )


@given(plain_listings, strategies.terms, st.sampled_from([FULL, BASIC]), st.booleans(), st.data())
def test_series_that_stay_in_avro_in_the_state_give_the_events_of_decoded_ones(listed, terms, policy, restarts, data):
    """In any order of arrival, through a second action of the day, a correction and the next day's listing."""
    evening = [action_on(listed, terms=terms), action_on(listed, action_id="second", terms=SPLIT, sequence=2), listed]
    later = [close("61.5", date=DAY, revision=2), revised(listed, revision=2), revised(listed, date=DAY + timedelta(1))]
    messages = [*data.draw(st.permutations([*evening, close(date=DAY)])), *data.draw(st.permutations(later))]
    assert_as_by_the_plain_step(messages, policy, restarts)


def test_an_abort_takes_back_a_waiting_action_that_is_held_decoded():
    service = Offline(policy=FULL)
    service.feed(action())
    (first,) = service.partition.store.actions()
    revision = Incoming(first.action.TOPIC, 0, 1, -1, ISIN.encode(), Codec().encode(action(revision=2)), [])
    service.processor.process(service.partition, revision.topic, revision)
    assert [record.action.revision for record in service.partition.store.actions()] == [2]
    service.partition.roll_back()
    assert list(service.partition.store.actions()) == [first]
