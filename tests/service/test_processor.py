"""Every record ends as events or as a dead letter."""

import sys
from datetime import datetime

import pytest

from consumer.kafka.errors import CannotContinue
from consumer.service import processor
from tests.support import ROOT
from tests.support.bad_input import BAD_RECORDS
from tests.support.build import action, close, listing
from tests.support.offline import Offline
from tests.support.processes import call


@pytest.mark.parametrize("name", BAD_RECORDS)
def test_a_dead_letter_names_the_cause_and_keeps_the_bytes(name):
    bad, service = BAD_RECORDS[name], Offline()
    (letter,) = service.record(bad.topic, bad.key, bad.value, headers=[("trace", b"1")])
    assert (letter.reason, letter.key, letter.value, letter.headers[0].value) == (bad.reason, bad.key, bad.value, b"1")
    assert bad.says in letter.message
    assert service.partition.store.entries == 0


@pytest.mark.parametrize(("sent", "refused"), [("2024-06-12T23:59+02:00", True), ("2024-06-13T00:00+02:00", False)])
def test_the_future_is_judged_by_the_records_own_time(sent, refused):
    letters = Offline().feed(close(), timestamp_ms=int(datetime.fromisoformat(sent).timestamp() * 1000))
    assert [letter.reason for letter in letters] == ["INVALID"] * refused


def test_state_too_large_to_store_is_refused_before_anything_is_published():
    roomy = Offline()
    roomy.feed(action(), close())
    cramped = Offline(roomy.topic, max_record_bytes=300)
    (letter,) = cramped.feed(listing())
    assert letter.reason == "TOO_LARGE" and "the state that it needs" in letter.message
    assert cramped.topic == roomy.topic


def test_a_defect_of_ours_becomes_a_dead_letter_and_not_a_crash_loop(monkeypatch):
    monkeypatch.setattr(processor, "apply", lambda *_: 1 / 0)
    (letter,) = Offline().feed(close())
    assert "ZeroDivisionError" in letter.message


def test_unreadable_state_is_not_blamed_on_the_input():
    service = Offline()
    service.feed(action())
    service.topic = {key: value[:20] for key, value in service.topic.items()}
    service.restart()
    with pytest.raises(CannotContinue, match="is unreadable"):
        service.feed(close())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_what_exceeds_the_limits_is_refused_under_a_memory_cap():
    assert call(sys.executable, "-m", "tests.service.capped", cwd=ROOT).split() == [
        "TOO_LARGE",
        "TOO_LARGE",
        "UNREADABLE",
        "INVALID",
        "INVALID",
        "INVALID",
    ]
