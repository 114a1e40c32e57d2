"""A restore finishes with the whole state, or fails loudly."""

import re

import pytest

from consumer.kafka import clients
from consumer.kafka.records import partition_of
from consumer.messages.inputs import ALL_INPUTS
from consumer.service.topics import RELAY, STATE
from tests.support.build import ISIN, action, close, day, listing
from tests.support.processes import until

HOME = partition_of(ISIN, 3)


@pytest.fixture
def waiting(stack):
    """An action waits for its close, and no replica is running. The state ends with a transaction marker."""
    replica = stack.start()
    stack.send(action(), listing())
    stack.drain()
    replica.stop()
    return stack


def open_transaction(stack, seconds):
    crashed = clients.producer(
        stack.settings.model_copy(update={"transaction_timeout_seconds": seconds}), stack.topic("x")
    )
    crashed.init_transactions()
    crashed.begin_transaction()
    crashed.produce(stack.topic(STATE), b"never committed", b"junk", HOME)
    crashed.flush()
    return crashed


def delete_state(stack, up_to):
    stack.configure(STATE, {"cleanup.policy": "delete"})
    stack.delete_records(STATE, HOME, up_to)
    stack.configure(STATE, {"cleanup.policy": "compact"})


def test_state_committed_above_an_open_transaction_is_waited_for(stack):
    first = stack.start().ready()
    crashed = open_transaction(stack, seconds=120)
    stack.send(action(), listing())
    stack.drain()
    first.stop()

    second = stack.start()
    second.await_log("restoring")
    stack.send(close())
    assert (second.get("/readyz"), second.get("/healthz")) == ((503, "restoring\n"), (200, "ok\n"))
    third = stack.start("1")  # and it joins during that restore
    third.await_log("starting")
    crashed.abort_transaction()
    stack.assert_exactly_once()


def test_a_restore_without_progress_fails_and_one_that_is_told_to_stop_stops(waiting):
    crashed = open_transaction(waiting, seconds=120)
    assert "the restore failed: no progress for 1 s" in waiting.start(EXDATE_RESTORE_TIMEOUT_SECONDS=1).failure()
    patient = waiting.start()
    patient.await_log("restoring")
    patient.stop()
    crashed.abort_transaction()


def test_restore_after_compaction(stack):
    first = stack.start().ready()  # it would refuse to start on tombstones that last so briefly
    stack.configure(STATE, {"segment.ms": "100", "min.cleanable.dirty.ratio": "0.01", "delete.retention.ms": "0"})
    stack.send(action(), listing())
    days = iter(range(1, 500))

    def compacted():
        stack.send(*(close(date=day(next(days))) for _ in range(3)))
        stack.drain()
        keys = [message.key() for _, message in stack.records([STATE])]
        return next(days) > 12 and not any(day(2).isoformat().encode() in key for key in keys)

    until(compacted, "the oldest close and its tombstone to be compacted away", 120)
    stack.configure(STATE, {"delete.retention.ms": "86400000"})
    first.stop()
    stack.start()
    stack.send(close())
    stack.assert_exactly_once()
    assert stack.events("adjustments")[-1]["status"] == "ADJUSTED"


def test_state_that_has_lost_some_or_all_records_stops_the_service(waiting):
    oldest = min(message.offset() for _, message in waiting.records([STATE]) if ISIN.encode() in message.key())
    delete_state(waiting, up_to=oldest + 1)
    assert re.search("has 2 records, not 3: the oldest records of .*state were deleted", waiting.start().failure())
    delete_state(waiting, up_to=-1)
    assert re.search("its state is gone: the oldest records of .*state were deleted", waiting.start().failure())

    # Offsets that an operator has set do not hide the loss.
    waiting.set_offsets(waiting.cluster.true_ends(waiting.places([*ALL_INPUTS, RELAY])))
    assert "exdate recover" in waiting.start().failure()
    waiting.ask("recover", "--yes")
    waiting.start()
    waiting.send(close())
    waiting.assert_exactly_once()


def test_state_of_a_later_format_stops_the_service(waiting):
    waiting.send_raw({"topic": STATE, "partition": HOME, "key": b'["checkpoint"]', "value": b"\x03J{}"})
    assert "this release reads format 1" in waiting.start().failure()
