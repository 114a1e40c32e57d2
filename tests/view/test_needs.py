"""What an action needs, and the board's steps, come from the events' structure."""

import pytest

from consumer.board.stages import remarks_on, stages_of
from consumer.messages.events import Adjustment
from consumer.messages.needs import Confirmation, MissingClose, MissingListing, OpenHold
from consumer.view.history import Dated, histories_of
from consumer.view.needs import needs_of
from tests.support.build import CUM, ISIN, SPLIT, Run, action, close, day, listing

CLOSE, OPT, FUT = MissingClose(ISIN, None, CUM), *(MissingListing("EUREX", code, CUM) for code in ("OPT", "FUT"))


def history_of(*messages, action_id="a", **changes):
    events = (e.model_copy(update=changes) if isinstance(e, Adjustment) else e for e in Run(*messages).events)
    return histories_of(map(Dated, events))[ISIN, action_id]


@pytest.mark.parametrize(
    ("messages", "needs"),
    [
        ([action(status="ANNOUNCED")], [Confirmation()]),
        ([action()], [CLOSE, OPT]),
        ([action(), close()], [OPT]),
        ([action(products=[{"code": "OPT"}, {"code": "FUT"}]), listing()], [CLOSE, FUT]),
        ([action(products=[{"code": "OPT"}, {"code": "FUT", "discontinue": True}]), close()], [OPT]),
        ([action(SPLIT)], [OPT]),
        ([action(published_factor="0.8")], [OPT]),
        ([action(), close(), listing()], []),
        ([action(), action(revision=2, status="WITHDRAWN")], []),
    ],
)
def test_needs_do_not_depend_on_any_sentence(messages, needs):
    assert needs_of(history_of(*messages, waiting_for=["reworded"])) == needs


def test_a_hold_is_a_need_and_is_shown_once():
    history = history_of(close(50, date=day(-1)), action(), close(5000))
    (finding,) = history.open_findings
    assert needs_of(history) == [OpenHold(finding), OPT]
    assert remarks_on(history) == [("Waits for", "the EUREX listing of OPT for 2024-06-13")]


def test_the_second_dividend_of_a_day_shows_its_close_as_missing():
    second = action({"kind": "SPECIAL_DIVIDEND", "amount": 3}, action_id="b", sequence=2)
    steps = stages_of(history_of(action(), second, listing(), action_id="b"))
    assert steps[1:3] == [("close", "missing", "missing"), ("listings", "done", "1 of 1")]


def test_a_close_is_called_not_needed_only_once_the_action_has_done_without_it():
    assert stages_of(history_of(action(SPLIT)))[1].state == "later"
    assert stages_of(history_of(action(SPLIT), listing()))[1].state == "not needed"
