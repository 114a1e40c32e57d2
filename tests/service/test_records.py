from confluent_kafka import murmur2
from hypothesis import given
from hypothesis import strategies as st

from consumer.service.records import partition_of


@given(st.text(min_size=1, max_size=20), st.integers(1, 100))
def test_a_key_goes_where_librdkafka_puts_it(key, partitions):
    assert partition_of(key, partitions) == murmur2(key.encode(), partitions)
