"""A fixed few hundred seeds, and faults planted to show that the simulator can fail."""

import pytest

from consumer.service.store import Store
from consumer.service.watermark import Watermark
from tests.simulator.__main__ import attempt
from tests.simulator.process import _Writer


@pytest.mark.parametrize("first", range(0, 200, 20))
def test_every_schedule_ends_as_the_inputs_do_in_memory(first):
    assert [(seed, faults) for seed, faults, _ in map(attempt, range(first, first + 20)) if faults] == []


def test_an_answer_is_not_overtaken_by_the_later_listings_that_come_with_it():
    assert attempt(324)[1] == []


@pytest.mark.parametrize("seed", [814, 1385], ids=["a record from the future", "a partition that is ahead"])
def test_no_share_is_delisted_while_its_backlog_waits(seed):
    assert attempt(seed)[1] == []


def test_a_correction_that_a_recovery_holds_back_is_computed_when_it_is_released():
    """The recovery also clears a MISMATCH that it never saw, as it has reconciled that product."""
    assert attempt(5169)[1] == []


@pytest.mark.parametrize("seed", [7699, 7734, 6728], ids=["a late correction", "a hold", "a decision"])
def test_a_listing_that_only_the_old_state_has_is_not_overtaken_in_a_recovery(seed):
    _, faults, seen = attempt(seed)
    assert (faults, seen["runs not compared"]) == ([], 0)


def test_a_seed_replays_exactly():
    runs = [], []
    assert len({str(attempt(7, said.append)) for said in runs}) == 1 and runs[0] == runs[1]


def forgetful_roll_back(store):
    store.commit()


def all_counts_as_applied(watermark, partitions, layout, look=Watermark._look):
    watermark.shown_applied_ms = 2**50
    look(watermark, partitions, layout)


def only_timestamps(watermark, partitions, layout, look=Watermark._look):
    watermark._ends = 0, {}
    look(watermark, partitions, layout)


@pytest.mark.parametrize(
    ("target", "name", "planted", "sign", "first"),
    [
        (Store, "followed_by", lambda *_: {}, "lacks", 65),
        (Store, "roll_back", forgetful_roll_back, "lacks", 67),
        (Watermark, "_look", all_counts_as_applied, "lacks", 814),
        (Watermark, "has_passed", lambda *_: True, "has", 43),
        (Watermark, "_look", only_timestamps, "input still waits", 49),
        (_Writer, "is_in_the_group", lambda *_: True, "two events", 40),
    ],
    ids=["no probe", "abort keeps state", "no window, early sweep", "no watermark", "slow clock", "no fencing"],
)
def test_a_planted_fault_is_found(monkeypatch, target, name, planted, sign, first):
    """`first` is the seed that showed it when the fault was planted. It only saves time."""
    monkeypatch.setattr(target, name, planted)
    assert any(sign in fault for _, faults, _ in map(attempt, range(first, first + 300)) for fault in faults)
