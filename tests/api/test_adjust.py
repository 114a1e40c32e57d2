import sys
from decimal import Decimal

import pytest

import exdate
from tests.support import CLOSES, MISTAKES, ROOT, SERIES
from tests.support.build import action, close, day, decision, listing, option
from tests.support.processes import call


def test_importing_it_and_adjusting_load_no_kafka_client():
    program = "import sys, exdate; exdate.adjust(); print([name for name in sys.modules if 'kafka' in name])"
    assert call(sys.executable, "-c", program, cwd=ROOT) == "[]\n"


def test_every_name_that_it_offers_is_there():
    assert all(callable(getattr(exdate, name)) for name in exdate.__all__)


def test_it_gives_what_finally_stands():
    inputs = [action(), close(), listing(option(), option("gone")), close(20, revision=2), listing(revision=2)]
    result = exdate.adjust(*inputs)
    assert [(event.before.series_id, event.after.strike, event.revision) for event in result.series] == [("C40", 20, 2)]
    assert [event.factor for event in result.adjustments] == [Decimal("0.5")] and len(result.cancellations) == 1
    assert [finding.check for finding in result.findings] == ["OPEN_INTEREST_GONE"]
    assert exdate.adjust(*inputs, action(status="WITHDRAWN", revision=2)).series == []


def test_a_series_last_event_is_its_last_word_whichever_was_corrected():
    result = exdate.adjust(
        MISTAKES / "two-actions.yaml", SERIES, CLOSES, MISTAKES / "series-option-price-corrected.csv"
    )
    assert [e.after.strike for e in result.series if e.before.series_id == "SAM-C-48"] == [24, Decimal("14.4")]


def test_a_hold_and_its_decision():
    held = [close(5, date=day(-1)), action(), close(), listing()]
    assert exdate.adjust(*held).series == [] != exdate.adjust(*held, checks="warn").series
    assert [finding.status for finding in exdate.adjust(*held, decision("CLOSE_JUMP")).findings] == ["ACCEPTED"]


def test_input_that_is_turned_away_does_not_pass_in_silence():
    with pytest.warns(exdate.TurnedAway, match="send a correction as revision 2"):
        assert [letter.reason for letter in exdate.adjust(close(), close(51)).dead_letters] == ["CONFLICT"]
    with pytest.raises(TypeError, match="a dict is no Action"):
        exdate.adjust({})
