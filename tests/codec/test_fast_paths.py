"""Each fast path gives what the plain library gives."""

from contextlib import suppress
from datetime import date
from itertools import product
from string import ascii_uppercase, digits

from hypothesis import given
from hypothesis import strategies as st
from stdnum import isin

from consumer.codec import avro
from consumer.codec.chains import read_listing_fields
from consumer.codec.framing import Codec
from consumer.codec.schemas import read, schema_of, write
from consumer.join.apply import apply
from consumer.messages.events import Position
from consumer.messages.inputs import Listing
from consumer.messages.isins import checked_isin
from consumer.messages.restatement import Restatement
from tests.support import strategies
from tests.support.build import RULEBOOKS, action, chain, close

DAY = date(2025, 12, 1)
ids = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=120)
listings = st.tuples(st.sampled_from(["OPT", "FUT"]), strategies.venues).flatmap(
    lambda where: strategies.listings(*where, ids=ids, date=DAY)
)


@given(listings, strategies.terms)
def test_series_events_are_encoded_byte_for_byte_as_fastavro_would(listed, terms):
    fields = {
        "venue": listed.venue,
        "products": [{"code": listed.product}],
        "last_cum_date": DAY,
        "ex_date": DAY.replace(day=2),
    }
    state = {}
    for message in (action(terms, **fields), close(date=DAY), listed, action(status="WITHDRAWN", revision=2, **fields)):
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
