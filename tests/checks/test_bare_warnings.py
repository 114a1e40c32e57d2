"""The warnings that 0.2.0 published without a finding keep their sentence, and can be accepted."""

import base64

import pytest

from consumer.join.policy import BASIC, FULL
from consumer.messages.events import Adjustment, DeadLetter, Finding
from consumer.messages.needs import BARE_WARNINGS
from tests.checks.test_thresholds import CASES, at_idem
from tests.support.build import Run, action, adjusted, close, day, decision, future, listing, option
from tests.support.offline import Offline
from tests.test_released import lines

STORED = {line["scene"]: line for line in lines("state-2-warnings.jsonl")}
"""What 0.2.0 stored and last published after each scene."""
SCENES = [(check, scene) for check, _, scene in CASES if check in BARE_WARNINGS]


def upgraded(scene):
    state = {key.encode(): base64.b64decode(value) for key, value in STORED[scene]["state"].items()}
    return Offline(state, policy=FULL)


@pytest.mark.parametrize(("check", "scene"), SCENES, ids=[check for check, _ in SCENES])
def test_the_released_sentence_stands_until_it_is_accepted(check, scene):
    run = Run(*scene)
    finding, status = run.findings()[check], run.adjustment.status
    (released,) = (
        line
        for line in STORED.values()
        if (line["check"], line["product"], line["status"]) == (check, finding.product, status)
    )
    assert run.adjustment.warnings == Run(*scene, policy=BASIC).adjustment.warnings == released["warnings"]
    run.feed(decision(check, product=finding.product))
    assert (run.adjustment.status, run.adjustment.warnings, run.findings()) == (status, [], {})


@pytest.mark.parametrize("scene", STORED)
def test_one_that_0_2_0_stored_can_be_accepted_once(scene):
    line, service = STORED[scene], upgraded(scene)
    accept = decision(line["check"], product=line["product"])
    finding, adjustment = service.feed(accept)
    assert (finding.status, finding.revision, [finding.message]) == ("ACCEPTED", 1, line["warnings"])
    assert (adjustment.status, adjustment.revision, adjustment.warnings) == (line["status"], line["revision"] + 1, [])
    service.restart()
    assert service.feed(accept, close(market="XLON")) == []


def test_one_that_0_2_0_stored_gets_its_finding_and_no_new_adjustment():
    (finding,) = upgraded("NO_SERIES_ISIN").feed(close(date=day(-1)))
    assert (finding.label, finding.severity, finding.status) == ("NO_SERIES_ISIN of OPT", "WARN", "OPEN")


def test_a_decision_without_its_product_is_told_what_is_open():
    (letter,) = upgraded("NO_SERIES_ISIN").feed(decision("NO_SERIES_ISIN"))
    assert isinstance(letter, DeadLetter) and "open: NO_SERIES_ISIN of OPT" in letter.message


def test_another_series_without_an_isin_opens_it_again():
    run = Run(*at_idem(), decision("NO_SERIES_ISIN", product="OPT"))
    run.feed(listing(option(), option("C50", 50), venue="IDEM", revision=2))
    assert run.adjustment.warnings == ["OPT: new_series_isins gives no new ISIN for C40, C50"]


def test_their_order_is_not_that_in_which_they_came():
    run = Run(action(sequence=2, published_factor="0.7"), listing(future()), close())
    assert [warning.split()[0] for warning in run.adjustment.warnings] == ["sequence", "published_factor", "there"]


def test_a_finished_action_drops_any_warning_that_is_accepted():
    run = Run(action(fx_rate=2), close(), listing(), *(adjusted(date=day(after)) for after in range(1, 9)))
    finding, adjustment = run.feed(decision("UNUSED_FIELD"))
    assert isinstance(finding, Finding) and isinstance(adjustment, Adjustment) and adjustment.warnings == []
