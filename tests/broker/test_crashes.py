"""Replicas die, freeze and fail to write. A subscriber never notices."""

import random
import signal

import pytest

from tests.support.build import action, chain, close, listing
from tests.support.campaign import Campaign
from tests.support.faulty import POINTS
from tests.support.stack import Stack
from tests.support.workload import evenings


def series_written(stack):
    """Committed or not."""
    return len(list(stack.records(["adjusted-series"], "read_uncommitted")))


@pytest.mark.parametrize("point", POINTS)
def test_a_kill_at_each_step_of_a_transaction(stack, point):
    doomed = stack.start(faulty=True, FAULT_POINT=point)
    stack.send(action(), chain(50))
    doomed.await_metric(2, "exdate_records_total")
    doomed.process.send_signal(signal.SIGUSR1)
    stack.send(close())
    assert doomed.process.wait(60) == -signal.SIGKILL

    stack.start()
    stack.send(close())
    stack.assert_exactly_once()
    assert series_written(stack) == (50 if point == "committed" else 100)


def test_the_comparison_finds_repeats_once_the_transaction_is_taken_out(stack):
    doomed = stack.start(faulty=True, FAULT_POINT="producing", WITHOUT_TRANSACTION=1)
    stack.send(action(), chain(50))
    doomed.await_metric(2, "exdate_records_total")
    doomed.process.send_signal(signal.SIGUSR1)
    stack.send(close())
    doomed.process.wait(60)

    stack.start()
    stack.drain()
    assert stack.verdict().repeated == 51  # the series and the adjustment


def test_three_replicas_are_killed_and_join_and_leave_under_load(broker, tmp_path):
    with Stack(broker, tmp_path, partitions=6) as stack:
        campaign = Campaign(stack, seed=7)
        verdict = campaign.run(kills=6, shares=90, series=20)
    assert campaign.faults["kills"] == 6 and verdict.events > 2000
    assert (verdict.lost, verdict.repeated, verdict.wrong) == (0, 0, 0)


@pytest.mark.parametrize("point", ["producing", "offsets_sent"])
def test_a_frozen_replica_that_is_replaced_and_wakes_writes_nothing(stack, point):
    zombie = stack.start("0", faulty=True, FAULT_POINT=point)
    stack.send(action(), chain(50))
    zombie.await_metric(2, "exdate_records_total")
    zombie.process.send_signal(signal.SIGUSR2)
    stack.send(close())
    zombie.await_log("fault")

    stack.start("1")
    stack.send(close(40, revision=2))
    stack.drain()
    zombie.process.send_signal(signal.SIGCONT)
    zombie.await_(lambda: zombie.logs("transaction aborted") or zombie.logs("cannot continue"), "noticing")
    stack.assert_exactly_once()
    assert series_written(stack) == 150


def test_a_second_replica_with_the_same_instance_id_fences_the_first(stack):
    first = stack.start("same").ready()
    stack.start("same").ready()
    stack.send(*evenings(random.Random(1), shares=20, series=5, rounds=1)[0])
    assert "fenced" in first.failure()
    stack.assert_exactly_once()


def test_an_abort_before_any_offset_is_committed_skips_nothing(stack):
    stack.send(action(), close(), listing())
    replica = stack.start(faulty=True, FAULT_ABORTS=2, EXDATE_KAFKA_TOPIC_METADATA_PROPAGATION_MAX_MS=0)
    stack.assert_exactly_once()
    replica.await_metric(3, "exdate_records_total")
    assert replica.metric("exdate_aborts_total") == 2


def test_a_full_producer_queue_only_slows_the_transaction(stack):
    stack.start(EXDATE_KAFKA_QUEUE_BUFFERING_MAX_MESSAGES=20)
    stack.send(action(), close(), chain(1000))
    stack.assert_exactly_once()


def test_a_client_call_that_never_returns_ends_in_a_restart(stack):
    stack.send(action(), close(), listing())
    hung = stack.start(faulty=True, FAULT_HANG=1, EXDATE_TRANSACTION_TIMEOUT_SECONDS=2, EXDATE_TIMEOUT_SECONDS=1)
    assert "has hung" in hung.failure()
    stack.start()
    stack.assert_exactly_once()
