"""Input from any producer, on other teams' topics, and actions that span partitions."""

import json
import random
import re
import time
from itertools import zip_longest

import pytest
from confluent_kafka import consistent
from confluent_kafka.admin import NewPartitions

from consumer.files.load import load
from consumer.kafka.records import partition_of
from consumer.messages.events import ALL_EVENTS
from tests.support.build import ISIN, OTHER_ISIN, action, chain, close, day, isin, listing
from tests.support.cases import CASES, assert_expected
from tests.support.stack import Stack
from tests.support.workload import evenings

THEIRS = {"corporate-actions": 1, "closing-prices": 12, "listed-series": 4, "decisions": 3}


@pytest.fixture
def theirs(broker, tmp_path):
    with Stack(broker, tmp_path, inputs=THEIRS.values()) as made:
        yield made


def test_a_record_with_no_key_or_another_keeps_its_position(stack):
    replica, away = stack.start(), (partition_of(ISIN, 3) + 1) % 3
    stack.send(action())
    stack.send_raw(stack.record(close(), key=None, partition=away))
    stack.send_raw(stack.record(listing(), key=OTHER_ISIN.encode(), partition=away))
    stack.drain()
    last = stack.events("adjustments")[-1]
    assert last["status"] == "ADJUSTED" and [source["partition"] for source in last["sources"][1:]] == [away, away]
    replica.await_metric(3, "exdate_records_total")
    assert (replica.metric("exdate_forwarded_total"), replica.metric("exdate_dead_letters_total")) == (2, 0)


def test_a_record_in_its_place_takes_no_extra_hop(stack):
    stack.start()
    stack.send(action(), close(), listing())
    stack.assert_exactly_once()
    assert list(stack.records(["exdate-relay"])) == []


@pytest.mark.parametrize("layout", ["theirs", "stack"])
def test_a_30_day_backlog_from_a_default_producer_ends_as_it_would_have_live(request, layout):
    stack, shares, records = request.getfixturevalue(layout), [isin(number) for number in range(12)], []
    month_ago = int(time.time() - 30 * 86_400) * 1000
    for today in range(30):
        messages = [close(40 + today, isin=share, date=day(today)) for share in shares]
        messages += [chain(100, isin=share, date=day(today)) for share in shares]
        if today % 3 == 2:
            messages.append(action(isin=shares[today // 3], last_cum_date=day(today - 2), ex_date=day(today - 1)))
        for at, message in enumerate(messages):
            partition = consistent(message.isin.encode(), THEIRS[message.TOPIC] if layout == "theirs" else 3)
            records.append(stack.record(message, partition=partition, timestamp=month_ago + today * 86_400_000 + at))
    stack.send_raw(*records)
    for name in "01":
        stack.start(name, EXDATE_BATCH_INPUTS=25, EXDATE_KAFKA_MAX_PARTITION_FETCH_BYTES=20_000)
    stack.assert_exactly_once()
    assert [event["status"] for event in stack.events("adjustments")] == ["ADJUSTED"] * 10


def test_an_input_topic_grows_while_the_service_runs(stack):
    replicas = [stack.start(name) for name in "01"]
    first, second = evenings(random.Random(3), shares=24, series=3, rounds=2)
    stack.send(*first)
    stack.drain()
    for answer in stack.cluster.admin.create_partitions([NewPartitions(stack.topic("closing-prices"), 7)]).values():
        answer.result()
    stack.await_partitions(7, "closing-prices")
    stack.send(*(close(isin=isin(number), date=day(-2)) for number in range(24)))
    stack.drain()
    stack.send(*second)
    stack.assert_exactly_once()
    assert sum(replica.metric("exdate_forwarded_total") for replica in replicas) > 0
    assert "but " + stack.topic("closing-prices has 7") in stack.exdate("topics", "check").stdout


def test_repartition_leaves_the_inputs_alone(theirs):
    shares, replica = [isin(number) for number in range(20)], theirs.start()
    theirs.send(*(message(isin=share) for share in shares for message in (action, listing)))
    theirs.drain()
    replica.stop()
    theirs.send(*(close(isin=share) for share in shares))
    theirs.exdate("topics", "repartition", "--partitions", 5)
    assert {name: topic.partitions for name, topic in theirs.cluster.topics(THEIRS).items()} == THEIRS
    theirs.start()
    theirs.drain()
    verdict = theirs.verdict()
    assert (verdict.events, verdict.lost, verdict.repeated) == (100, 0, 0)


def test_lag_and_status_count_a_record_that_is_on_its_way(stack):
    """One replica forwards it, and its ISIN's replica is frozen."""
    replicas = [stack.start(name, EXDATE_KAFKA_SESSION_TIMEOUT_MS=60_000).ready() for name in "01"]
    for replica in replicas:
        replica.await_(lambda replica=replica: len(replica.logs("restored")[-1]["partitions"]) < 3, "sharing")
    stack.drain()
    home = partition_of(ISIN, 3)
    owner, other = sorted(replicas, key=lambda replica: home not in replica.logs("restored")[-1]["partitions"])
    with owner.frozen():
        stack.send_raw(stack.record(action(), partition=other.logs("restored")[-1]["partitions"][0]))
        other.await_metric(1, "exdate_forwarded_total")
        printed = stack.exdate("status", "--strict", expect=1).stdout
    assert "is behind" in printed and "No action is open" not in printed
    stack.drain()
    assert [event["status"] for event in stack.events("adjustments")] == ["WAITING"]


def test_the_cases_across_isins_give_their_events_on_kafka(broker, tmp_path):
    """Each input is sent once the one before has been applied, as `preview` has it. The cases run side by side."""
    paths = [path for path in CASES if path.parent.name == "across"]
    scripts = {path: path.read_text() for path in paths}
    for number, (path, text) in enumerate(scripts.items()):  # give each case ISINs of its own
        for at, old in enumerate(sorted(set(re.findall(r"\b[A-Z]{2}[A-Z0-9]{9}\d\b", text)))):
            text = text.replace(old, isin(100 * number + at))
        (scripts_path := tmp_path / path.name).write_text(text)
        scripts[path] = scripts_path
    with Stack(broker, tmp_path, partitions=4) as stack:
        stack.start()
        for wave in zip_longest(*(load([path]) for path in scripts.values())):
            stack.send(*filter(None, wave))
            stack.drain()
        received = [(topic, ALL_EVENTS[topic](**event).model_dump(mode="json")) for topic, event in stack.received()]
    for number, path in enumerate(scripts.values()):
        own = {isin(100 * number + at) for at in range(100)}
        lines = [{"topic": topic, "value": event} for topic, event in received if event["isin"] in own]
        assert_expected(lines, json.loads(path.read_text())["expect"])
