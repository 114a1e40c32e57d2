"""The notices go through Apache Kafka and `exdate run`."""

import json
from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from consumer.files.load import load
from consumer.messages.events import ALL_EVENTS
from tests.support.build import ISIN, OTHER_ISIN, action, chain, close, isin, listing
from tests.support.cases import CASES, assert_expected, preview
from tests.support.stack import Stack

NOTICES = [path for path in CASES if path.parent.name == "notices"]


def by_topic_and_isin(events):
    """Positions are left out: a preview has no partitions."""
    groups = defaultdict(list)
    for topic, event in events:
        sources = [(source["input"], source["revision"]) for source in event.get("sources", ())]
        groups[topic, event["isin"]].append(event | {"sources": sources})
    return groups


def test_a_subscriber_gets_the_events_that_preview_prints(stack):
    replica = stack.start()
    stack.exdate("publish", *NOTICES)
    stack.drain()

    received = [(topic, ALL_EVENTS[topic](**event).model_dump(mode="json")) for topic, event in stack.received()]
    assert by_topic_and_isin(received) == by_topic_and_isin((e["topic"], e["value"]) for e in preview(*NOTICES))
    for path in (path for path in NOTICES if path.stem != "banco-bpm-announced"):  # the effective one continues it
        lines = [{"topic": topic, "value": event} for topic, event in received if event["isin"] == load([path])[0].isin]
        assert_expected(lines, json.loads(path.read_text())["expect"])
    tailed = map(json.loads, stack.exdate("tail", "--until-end", "--json").stdout.splitlines())
    assert sorted(line["value"]["event_id"] for line in tailed) == sorted(event["event_id"] for _, event in received)
    replica.stop()
    assert replica.logs()[-1]["event"] == "stopped"


def test_a_restart_between_the_action_and_the_close_loses_nothing(stack):
    first = stack.start()
    stack.send(action(), listing())
    stack.drain()
    first.stop()

    second = stack.start().ready()
    assert second.metric("exdate_actions", venue="EUREX", status="WAITING") == 1
    due = datetime.fromisoformat("2024-06-13T22:00+02:00").timestamp()
    assert second.metric("exdate_next_deadline_timestamp_seconds", venue="EUREX") == due
    stack.send(close())
    stack.assert_exactly_once()

    assert [event["after"]["strike"] for event in stack.events("adjusted-series")] == [Decimal(32)]
    second.await_metric(1, "exdate_records_total")
    assert second.metric("exdate_actions", status="ADJUSTED") == second.metric("exdate_actions") == 1
    assert second.metric("exdate_next_deadline_timestamp_seconds") is None
    line = second.await_log("adjustment")
    assert (line["isin"], line["action_id"], line["status"]) == (ISIN, "a", "ADJUSTED")
    assert line["source"].startswith(stack.topic("closing-prices/"))


def test_gauges_follow_their_partitions_through_a_rebalance(stack):
    first = stack.start("0")
    stack.send(*(action(isin=isin(number)) for number in range(30)))
    first.await_metric(30, "exdate_actions", status="WAITING")

    second = stack.start("1").ready()
    first.ready()
    shares = [replica.metric("exdate_actions") for replica in (first, second)]
    assert sum(shares) == 30 and all(shares)
    assert [replica.metric("exdate_state_entries") for replica in (first, second)] == shares
    second.stop()
    first.await_metric(30, "exdate_actions")


def test_a_replica_without_partitions_is_ready(broker, tmp_path):
    with Stack(broker, tmp_path, partitions=1) as stack:
        replicas = [stack.start("0").ready(), stack.start("1").ready()]
        assert sorted(replica.ready().logs("restored")[-1]["partitions"] for replica in replicas) == [[], [0]]


def test_a_listing_of_100_000_series_is_adjusted_and_restored(stack):
    first = stack.start(EXDATE_TRANSACTION_TIMEOUT_SECONDS=30)
    stack.send(action(), close(), chain(100_000))
    first.await_metric(100_000, "exdate_events_total", topic="adjusted-series")
    first.stop()

    second = stack.start(EXDATE_TRANSACTION_TIMEOUT_SECONDS=30)
    stack.send(action(revision=2), close(isin=OTHER_ISIN))
    second.await_metric(2, "exdate_records_total")
    assert second.metric("exdate_events_total", topic="adjusted-series") == 0
    assert len({message.value() for _, message in stack.records(["adjusted-series"])}) == 100_000
