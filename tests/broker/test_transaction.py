import os

import pytest
from confluent_kafka.admin import NewTopic

from consumer.kafka.errors import Aborted
from consumer.kafka.records import Outgoing
from consumer.kafka.transaction import Transactions


def test_a_failed_transaction_is_aborted_without_waiting_for_its_queued_records(stack):
    """The broker refuses one record. Those in flight behind it come back for a retry that is never sent."""
    topic = NewTopic(stack.topic("small"), 1, config={"max.message.bytes": "2000000"})
    stack.cluster.admin.create_topics([topic])[topic.topic].result()
    stack.await_partitions(1, "small")
    waits = []
    transactions = Transactions(stack.settings, stack.topic("writer"), waits.append)
    values = [os.urandom(size) for size in (1, 3_000_000, *[1_900_000] * 8)]

    with pytest.raises(Aborted):
        transactions.commit([Outgoing("small", 0, None, values)], {}, None)

    assert "records are still undelivered" not in waits
    transactions.commit([Outgoing("small", 0, None, [b"next"])], {}, None)
    assert [message.value() for _, message in stack.records(["small"])] == [b"next"]
