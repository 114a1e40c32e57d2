"""A failover in the middle of an evening, to a second broker that MirrorMaker 2 has filled."""

from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal

import pytest

import exdate
from consumer.kafka import clients
from consumer.messages.events import AdjustedSeries, OrderCancellation
from tests.broker.test_resuming import publish, subscriber
from tests.support.book import Reader
from tests.support.broker import Broker, LocalKafka
from tests.support.build import SPLIT, action, chain, close, isin, listing
from tests.support.mirror import mirroring
from tests.support.stack import Stack

DONE, CORRECTED, WAITING, UNREAD, LOST = map(isin, range(5))
PUBLISHED = [
    *(action(SPLIT, isin=DONE), close(isin=DONE), chain(50, isin=DONE)),
    *(message for share in (CORRECTED, WAITING, UNREAD, LOST) for message in (action(isin=share), listing(isin=share))),
    close(isin=CORRECTED),
]
MIRRORED_BUT_NOT_READ = [close(isin=UNREAD)]
NOT_MIRRORED = [close(isin=LOST)]
AFTERWARDS = [close(isin=WAITING), close("51.2", isin=CORRECTED, revision=2)]


def send_and_abort(stack, message):
    upstream = clients.producer(stack.settings, stack.topic("upstream"))
    upstream.init_transactions()
    upstream.begin_transaction()
    upstream.produce(**stack.record(message, topic=stack.topic(message.TOPIC)))
    upstream.flush()
    upstream.abort_transaction()


@pytest.fixture
def standby(stack, tmp_path):
    with (
        LocalKafka(folder := tmp_path / "standby") as kafka,
        Stack(Broker(kafka.address), folder, partitions=None, prefix=stack.settings.topic_prefix) as made,
    ):
        yield made


def test_after_a_failover_the_evening_ends_as_it_would_have(stack, standby):
    site = stack
    reader = Reader(lambda position: subscriber(site, position=position))
    with mirroring(stack, standby):
        replica = stack.start()
        send_and_abort(stack, close(25, isin=WAITING))
        publish(stack, *PUBLISHED)
        replica.stop()
        stack.send(*MIRRORED_BUT_NOT_READ)
        seen, failed_at = reader.read(), datetime.now(UTC)

    stack.start()  # undisturbed, the first site gives the book to compare with
    publish(stack, *NOT_MIRRORED, *AFTERWARDS)
    undisturbed = Reader(lambda position: subscriber(stack, position=position))
    undisturbed.read()

    site = standby
    assert "as on a mirror after a failover" in standby.start().failure()
    assert "1 to " + stack.topic(AdjustedSeries.TOPIC) in standby.ask("recover", "--yes")
    standby.start()
    publish(standby, *NOT_MIRRORED, *AFTERWARDS)

    with pytest.raises(exdate.SubscriberError, match="since"):
        reader.read()
    reader.apply(subscriber(standby, since=failed_at))
    assert undisturbed.book.faults_of(reader.book) == []
    strikes = {row.isin: row.strike for row in reader.book.series if row.isin != DONE}
    assert strikes == {CORRECTED: Decimal("32.19"), WAITING: 32, UNREAD: 32, LOST: 32}  # 40 × (S - 10) / S

    cancelled = [item.event.isin for item in reader.items if isinstance(item, exdate.Cancellation)]
    assert len(reader.items) > len(seen) and sorted(cancelled) == sorted([DONE, CORRECTED, WAITING, UNREAD, LOST])
    assert len(standby.events(OrderCancellation.TOPIC)) == 5
    assert set(Counter((topic, event["event_id"]) for topic, event in standby.received()).values()) == {1}
