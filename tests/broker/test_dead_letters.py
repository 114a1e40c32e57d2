"""Bad input is set aside whole, and the partition moves on."""

import json
import random

from confluent_kafka import consistent

from consumer.kafka.records import partition_of
from tests.support.bad_input import BAD_RECORDS
from tests.support.build import ISIN, action, chain, close, isin, listing


def test_every_kind_of_bad_record_becomes_a_dead_letter_and_the_rest_is_adjusted(basic):
    stack = basic
    replica = stack.start()
    home = partition_of(ISIN, 3)
    bad = [{"topic": b.topic, "partition": home, "key": b.key, "value": b.value} for b in BAD_RECORDS.values()]
    stack.send_raw(*bad)
    stack.send(action(), close(), listing())
    stack.drain()

    letters = {(e["source"]["topic"], e["key"], e["value"]): e for e in stack.events("dead-letters")}
    assert len(letters) == len(bad)
    for case in BAD_RECORDS.values():
        letter = letters[stack.topic(case.topic), case.key, case.value]
        assert (letter["reason"], letter["source"]["partition"]) == (case.reason, home)
    assert len(stack.events("adjusted-series")) == 1
    replica.await_metric(len(bad), "exdate_dead_letters_total")


def test_a_record_too_large_for_a_dead_letter_is_cut_short(stack):
    replica = stack.start()
    noise = random.Random(1).randbytes
    headers = [(f"h{number}", noise(20_000)) for number in range(100)]
    stack.send_raw(
        stack.record(close(), value=noise(5_000_000), key=noise(2_000_000), headers=headers),
        stack.record(close(), value=bytes(20_000_000)),  # compression gets it past the broker's limit
    )
    stack.drain()
    letters = stack.events("dead-letters")
    assert [(letter["reason"], letter["truncated"]) for letter in letters] == [
        ("UNREADABLE", True),
        ("TOO_LARGE", True),
    ]
    assert replica.metric("exdate_aborts_total") == 0


def test_redrive_puts_misplaced_records_on_their_partition(basic):
    stack = basic
    share = next(s for s in map(isin, range(9)) if consistent(s.encode(), 3) != partition_of(s, 3))
    replica = stack.start()
    stack.send(action(isin=share))
    stack.send_raw(
        stack.record(close(isin=share), partition=consistent(share.encode(), 3)),
        stack.record(chain(30_000, isin=share), key=None),
        stack.record(close(), value=b"{}"),
    )
    stack.drain()

    letters = [json.loads(line) for line in stack.exdate("dead-letters", "list", "--json").stdout.splitlines()]
    assert sorted((e["reason"], e["truncated"]) for e in letters) == [
        ("MISPLACED", False),
        ("MISPLACED", True),
        ("UNREADABLE", False),
    ]
    assert "CRC32 partitioner puts it; set partitioner=murmur2_random" in stack.exdate("dead-letters", "list").stdout
    assert "turned away again" in stack.exdate("dead-letters", "redrive", "--reason", "unreadable", expect=1).stderr
    assert stack.exdate("dead-letters", "redrive", "--reason", "MISPLACED").stdout == "Sent 2 of 2 again.\n"
    replica.await_metric(30_000, "exdate_events_total", topic="adjusted-series")
    assert replica.metric("exdate_dead_letters_total") == 3
