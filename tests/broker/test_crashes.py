"""Replicas die, freeze and fail to write. A subscriber never notices."""

import random
import signal

import pytest

from tests.support.build import action, chain, close, listing
from tests.support.campaign import Campaign
from tests.support.faults import FAULTS
from tests.support.faulty import POINTS
from tests.support.processes import until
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
        verdict = campaign.run([kind for kind, fault in FAULTS.items() if fault.weight] + ["abort-transaction"] * 3)
    assert verdict.events > 1000 and (verdict.lost, verdict.repeated, verdict.wrong) == (0, 0, 0)
    assert campaign.exits.total() == 0


def test_partitions_that_stay_are_not_read_again_and_a_leaver_hands_over_at_once(stack):
    patient = {"EXDATE_KAFKA_SESSION_TIMEOUT_MS": 280_000}  # far beyond what this test waits for
    first = stack.start("0", **patient).ready()
    second = stack.start("1", **patient).ready()
    theirs = second.logs("restored")[-1]["partitions"]
    second.stop()
    first.await_(lambda: first.count("restoring") == 2, "taking over")
    assert [line["partitions"] for line in first.logs("restoring")] == [[0, 1, 2], theirs] and theirs


@pytest.mark.parametrize("point", ["producing", "offsets_sent"])
def test_a_frozen_replica_that_is_replaced_and_wakes_writes_nothing(stack, point):
    zombie = stack.start("0", faulty=True, FAULT_POINT=point)
    stack.send(action(), chain(50))
    zombie.await_metric(2, "exdate_records_total")
    zombie.process.send_signal(signal.SIGUSR2)
    stack.send(close())
    zombie.await_log("fault")

    stack.start("1")
    stack.send(close(45, revision=2))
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
    replica = stack.start(faulty=True, FAULT_ABORTS=2)
    stack.assert_exactly_once()
    replica.await_metric(3, "exdate_records_total")
    assert replica.metric("exdate_aborts_total") == 2


def test_an_input_that_is_slower_than_the_transaction_timeout_is_applied_all_the_same(stack):
    stack.send(action(), close(), listing())  # the action's event opens the transaction
    replica = stack.start(faulty=True, FAULT_LISTING_SECONDS=4, EXDATE_TRANSACTION_TIMEOUT_SECONDS=2)
    stack.assert_exactly_once()
    assert replica.metric("exdate_aborts_total") == 1


def test_a_replica_that_gives_up_in_the_middle_of_a_batch_leaves_no_transaction_open(stack):
    stack.send(action(), close(), listing())
    replica = stack.start(
        faulty=True, FAULT_LISTING_SECONDS=0.5, FAULT_LISTING_IS_FATAL=1, EXDATE_TRANSACTION_TIMEOUT_SECONDS=120
    )
    assert "was fatal" in replica.failure()
    places = stack.places(["adjustments"])
    written = stack.cluster.true_ends(places)
    assert any(written.values())
    until(lambda: stack.cluster.stable_ends(places) == stack.cluster.true_ends(places), "the abort", 5)
    assert not list(stack.records(["adjustments"]))


def test_a_full_producer_queue_only_slows_the_transaction(stack):
    stack.start(EXDATE_KAFKA_QUEUE_BUFFERING_MAX_MESSAGES=20)
    stack.send(action(), close(), chain(1000))
    stack.assert_exactly_once()


def test_a_hung_producer_is_replaced_and_only_one_hang_after_another_ends_the_process(stack):
    impatient = {"EXDATE_TRANSACTION_TIMEOUT_SECONDS": 2, "EXDATE_TIMEOUT_SECONDS": 1}
    stack.send(action(), close(), listing())
    assert "has hung" in stack.start(faulty=True, FAULT_HANGS=99, **impatient).failure()
    replica = stack.start(faulty=True, FAULT_HANGS=1, **impatient)
    stack.assert_exactly_once()
    assert replica.metric("exdate_producer_replacements_total") == 1
