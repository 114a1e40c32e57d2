"""A hold, a decision and a reconciliation, on Apache Kafka."""

from datetime import datetime

from consumer.board.pages import evening_of, sign_off
from consumer.board.refresher import Refresher
from consumer.desk.archive import Archive
from consumer.service.topics import STATE
from tests.support.build import EX, ISIN, OTHER_ISIN, action, adjusted, close, day, listing


def test_a_hold_a_decision_and_a_reconciliation_with_a_restart_between_each(stack):
    replica = stack.start()
    stack.send(close(10, date=day(-1)), action(), listing(), close(50))
    replica.await_metric(1, "exdate_open_findings", check="CLOSE_JUMP", severity="HOLD")
    assert stack.events("adjusted-series") == []
    replica.kill()

    replica = stack.start().ready()
    assert replica.metric("exdate_open_findings") == replica.metric("exdate_actions", status="HELD") == 1
    shown = stack.exdate("accept", "a", "close_jump", "--by", "desk", "--reason", "a bid came").stdout
    assert "the close is 50 EUR, but on 2024-06-12 it was 10 EUR" in shown and "a is ADJUSTED" in shown
    replica.stop()

    replica = stack.start().ready()
    began = datetime.fromisoformat("2024-06-14T00:00+02:00").timestamp()
    assert replica.metric("exdate_unreconciled_ex_date_timestamp_seconds", venue="EUREX") == began
    stack.send(adjusted())
    stack.assert_exactly_once()
    assert [(e["check"], e["status"], e["by"]) for e in stack.events("findings")] == [
        ("CLOSE_JUMP", "OPEN", None),
        ("CLOSE_JUMP", "ACCEPTED", "desk"),
        ("RECONCILED", "OPEN", None),
    ]
    replica.await_metric(None, "exdate_unreconciled_ex_date_timestamp_seconds")
    assert replica.metric("exdate_open_findings") == 0
    for command in (["explain", "a"], ["report", "a"], ["status", "--all"]):
        assert "accepted by desk: a bid came" in " ".join(stack.exdate(*command).stdout.split())


def test_changes_with_no_notice_are_shown_survive_a_recovery_and_are_accepted_at_once(stack):
    replica, name = stack.start(), f"unannounced-EUREX-{EX}"
    stack.send(listing(), adjusted(), listing(isin=OTHER_ISIN), adjusted(isin=OTHER_ISIN))
    replica.await_metric(2, "exdate_open_findings", check="UNANNOUNCED")
    assert f"{name}  {ISIN}  EUREX  UNANNOUNCED" in stack.ask("status", "--day", EX, "--strict", expect=1)
    page = sign_off(evening_of(Refresher(stack.settings).look(), EX), Archive(stack.settings))
    assert "is not done" in page and "2 unannounced" in page and "C40 has strike 32 and size 125" in page
    replica.stop()

    stack.recreate(STATE)
    stack.ask("recover", "--yes")
    replica = stack.start().ready()
    assert replica.metric("exdate_open_findings") == 2
    shown = stack.ask("accept", name, "UNANNOUNCED", "--all", "--by", "desk", "--reason", "a lot revision")
    assert shown.count("accepted by desk") == 2
    assert sorted((e["revision"], e["status"]) for e in stack.events("findings")) == 2 * [(1, "OPEN")] + 2 * [
        (2, "ACCEPTED")
    ]
    stack.ask("status", "--day", EX, "--strict")
    replica.await_metric(0, "exdate_open_findings")


def test_without_the_extra_topics_the_checks_only_warn_until_they_are_added(basic):
    replica = basic.start()
    basic.send(close(10, date=day(-1)), action(), listing(), close(50))
    basic.assert_exactly_once()
    last = basic.events("adjustments")[-1]
    assert last["status"] == "ADJUSTED" and last["warnings"][0].startswith("CLOSE_JUMP")
    assert "there is no topic" in replica.await_log("the checks only warn")["cause"]
    assert replica.metric("exdate_checks_hold") == replica.metric("exdate_extra_topics_in_use") == 0
    assert "The checks only warn" in basic.exdate("status").stdout

    assert basic.exdate("topics", "create").stdout.count("Created") == 3
    replica.await_metric(1, "exdate_checks_hold")
    basic.drain()
    assert "The checks only warn" not in basic.exdate("status").stdout
