"""Offsets and topics that an operator has changed, and a long backlog."""

import random
import time

from confluent_kafka.admin import NewPartitions

from consumer.kafka import clients, topics
from consumer.kafka.records import partition_of
from consumer.messages.inputs import INPUTS
from tests.support.build import ISIN, action, chain, close, day, isin, listing
from tests.support.stack import Stack
from tests.support.workload import evenings


def grow(stack, names, count):
    for answer in stack.cluster.admin.create_partitions([NewPartitions(stack.topic(n), count) for n in names]).values():
        answer.result()


def test_offsets_that_are_reset_or_have_expired_publish_nothing_again(stack):
    first, second, third = evenings(random.Random(2), shares=30, series=5, rounds=3)
    for batch, meddle in (
        (first, lambda: stack.set_offsets(dict.fromkeys(stack.places(INPUTS), 0))),
        (
            second,
            lambda: stack.cluster.admin.delete_consumer_groups([stack.settings.group])[stack.settings.group].result(),
        ),
    ):
        replica = stack.start()
        stack.send(*batch)
        stack.drain()
        replica.stop()
        meddle()
    stack.start()
    stack.send(*third, *(close(isin=isin(number), date=day(-1)) for number in range(30)))
    stack.assert_exactly_once()


def test_input_deleted_before_it_was_read_stops_the_service(stack):
    replica = stack.start()
    stack.send(action())
    stack.drain()
    replica.stop()
    stack.send(close(), close(date=day(1)))
    home = partition_of(ISIN, 3)
    stack.delete_records("closing-prices", home, 1)
    assert f"closing-prices/{home} is out of range" in stack.start().failure()

    stack.set_offsets({("closing-prices", home): 1})  # an operator accepts the gap
    stack.start().await_metric(1, "exdate_records_total")


def test_an_input_topic_that_is_made_again_is_read_from_its_start(stack):
    replica = stack.start()
    stack.send(action(), listing(), close(date=day(-2)), close(date=day(-1)))
    stack.drain()
    with replica.frozen():  # or it may find the topic missing, and exit
        stack.recreate("closing-prices")
        stack.send(close(), close(40, date=day(1)), close(40, date=day(4)))  # more than the old offset
    (event,) = replica.await_(lambda: stack.events("adjusted-series"), "the close to be read")
    assert event["after"]["strike"] == 32


def test_run_names_what_is_wrong_with_the_topics(broker, tmp_path):
    with Stack(broker, tmp_path, partitions=None) as stack:
        assert "run `exdate topics create`" in stack.start().failure()
        assert stack.exdate("topics", "create", "--partitions", 2).stdout.count("Created") == 12
        assert stack.exdate("topics", "create").stdout == "All 12 topics are in order, with 2 partitions each.\n"

        stack.configure(topics.STATE, {"cleanup.policy": "delete", "delete.retention.ms": "1000"})
        grow(stack, ["adjustments"], 3)
        cause = stack.start().failure()
        assert "exdate-state has cleanup.policy=delete, and needs compact" in cause
        assert "exdate-state has delete.retention.ms=1000, and needs 600000 or more" in cause
        assert "product-events has 2, adjustments has 3" in cause


def test_a_changed_partition_count_stops_the_service_until_the_state_is_moved(basic):
    stack = basic
    shares = [isin(number) for number in range(20)]
    replica = stack.start()
    stack.send(*(action(isin=share) for share in shares), *(listing(isin=share) for share in shares))
    stack.drain()
    assert "stop every replica first" in stack.exdate("topics", "repartition", "--partitions", 5, expect=1).stderr
    grow(stack, topics.ALL, 5)
    topics.await_partitions(stack.cluster, 5)
    moved = next(share for share in shares if partition_of(share, 3) != partition_of(share, 5) < 3)
    stack.send(close(isin=moved))
    assert "run `exdate topics repartition`" in replica.failure()
    assert "written for 3 partitions, and the topics now have 5" in stack.start().failure()

    assert "is unread" in stack.exdate("topics", "repartition", "--partitions", 5, expect=1).stderr
    stack.exdate("topics", "repartition", "--partitions", 5, "--allow-unread")
    replica = stack.start()
    stack.drain()
    replica.stop()
    stack.exdate("topics", "repartition", "--partitions", 7)
    stack.start()
    stack.send(*(close(isin=share) for share in shares))
    stack.drain()
    verdict = stack.verdict()
    assert (verdict.events, verdict.lost, verdict.repeated) == (100, 0, 0)
    assert sorted(event["isin"] for event in stack.events("adjusted-series")) == sorted(shares)
    assert "40 -> 32" in stack.exdate("report", "a", "--isin", moved).stdout


def test_a_backlog_of_30_days_gives_the_result_of_reading_it_live(broker, tmp_path):
    """Only five days of closes are kept, so a topic that ran ahead would drop the one that an action needs."""
    shares, records = [isin(number) for number in range(12)], []
    with Stack(broker, tmp_path, partitions=2) as stack:
        month_ago = int(time.time() - 30 * 86_400) * 1000
        for today in range(30):
            messages = [close(40 + today, isin=share, date=day(today)) for share in shares]
            messages += [chain(300, isin=share, date=day(today)) for share in shares]
            if today % 3 == 2:  # the notice comes two days late
                dates = {"last_cum_date": day(today - 2), "ex_date": day(today - 1)}
                messages.append(action(isin=shares[today // 3], **dates))
            records += [stack.record(m, timestamp=month_ago + today * 86_400_000 + at) for at, m in enumerate(messages)]
        stack.send_raw(*records)
        stack.start(EXDATE_BATCH_INPUTS=25, EXDATE_KAFKA_MAX_PARTITION_FETCH_BYTES=20_000)
        stack.assert_exactly_once()
        assert [event["status"] for event in stack.events("adjustments")] == ["ADJUSTED"] * 10


def test_inputs_from_a_transactional_producer_count_only_once_committed(stack):
    stack.start()
    upstream = clients.producer(stack.settings, stack.topic("upstream"))
    upstream.init_transactions()
    for price, finish in ((25, upstream.abort_transaction), (50, upstream.commit_transaction)):
        upstream.begin_transaction()
        upstream.produce(**stack.record(close(price), topic=stack.topic("closing-prices")))
        upstream.flush()
        finish()
    stack.send(action(), listing())
    stack.assert_exactly_once()
    assert str(stack.events("adjustments")[-1]["factor"].normalize()) == "0.8"
