"""No command reports a success or a calm that it has not seen."""

import json
import re
import time

import pytest
from confluent_kafka import Producer

from consumer.desk.vitals import vitals_of
from consumer.kafka.records import partition_of
from tests.support import CLOSES, EXAMPLES, MISTAKES, RIGHTS, SERIES
from tests.support.build import ISIN, OTHER_ISIN, SPLIT, action, adjusted, close, day, future, isin, listing, option
from tests.support.processes import until

UNREVISED = MISTAKES / "close-corrected-no-revision.csv"
CALM = "No action is open."


@pytest.fixture
def desk(stack):
    stack.replica = stack.start().ready()
    return stack


def trim(stack, topic):
    for partition in range(stack.partitions):
        stack.delete_records(topic, partition, -1)


def test_a_correction_without_a_revision_is_seen_everywhere_until_it_is_mended(desk):
    assert "sample-rights is ADJUSTED, factor 0.92" in desk.ask("publish", "--strict", RIGHTS, SERIES, CLOSES)
    assert desk.ask("status", "--strict").splitlines() == [
        "The service is running (1 replica) and caught up.",
        "Newest listings: EUREX 2024-06-13. Newest closes: XETR 2024-06-13.",
        "Feeds are SILENT, so an adjustment may go unnoticed: "
        "no listings of EUREX since 2024-06-13, no closes of XETR since 2024-06-13.",
        f"{CALM} That holds only as far as the feeds have come.",
    ]
    assert "a repeat" in desk.ask("publish", "--strict", CLOSES)

    assert "turned away" in desk.ask("publish", UNREVISED)
    for command in (["status"], ["report", "sample-rights"], ["explain", "sample-rights"]):
        assert "send a correction as revision 2" in desk.ask(*command)
    assert CALM not in desk.ask("status", "--strict", expect=1)
    assert "turned away again: revision" in desk.ask("dead-letters", "redrive", "--reason", "CONFLICT", expect=1)

    rehearsal = desk.ask("publish", "--correct", "--dry-run", UNREVISED)
    assert "would be ADJUSTED, factor 0.91764706" in rehearsal and "44.16 -> 44.05" in rehearsal  # 0.8 + 6/51
    assert len(desk.events("adjusted-series")) == 3
    assert "revision 2" in desk.ask("publish", "--correct", "--strict", UNREVISED)
    assert "a repeat" in desk.ask("publish", "--correct", UNREVISED)
    assert "revision 2 is there already" in desk.ask("publish", "--strict", CLOSES, expect=1)

    assert CALM in desk.ask("status", "--strict")
    assert re.search(r"CONFLICT  \d{4}-.*settled +by revision 2", desk.ask("dead-letters", "list"), re.DOTALL)
    report = desk.ask("report", "sample-rights")
    assert "close revision 2 changed 3 series; factor 0.92 -> 0.91764706" in report
    assert "SAM SAM-C-48: strike 44.16 -> 44.05" in report and "SAMF SUCCESSOR" in report and "SAM cancel" in report


def test_a_service_that_is_down_is_no_calm(stack):
    assert "not yet read" in stack.ask("publish", "--wait", 0, RIGHTS)
    stack.ask("publish", "--wait", 0, "--strict", RIGHTS, expect=1)
    printed = stack.ask("status", "--strict", expect=1)
    assert printed.startswith("The service is NOT RUNNING, and 2 inputs are not yet applied.") and CALM not in printed


def test_an_action_that_was_turned_away_is_no_calm(desk):
    desk.send(action(venue="MEFF"))
    desk.drain()
    printed = desk.ask("status", "--strict", expect=1)
    assert f"{ISIN} action a" in printed and "MEFF has no rulebook" in printed and CALM not in printed
    assert "it was turned away: venue: MEFF" in desk.ask("explain", "a", expect=1)
    assert "No action of that choice is open." in desk.ask("status", "--strict", "--isin", OTHER_ISIN)
    assert "turned away again" in desk.ask("dead-letters", "redrive", "--reason", "INVALID", expect=1)


def test_open_interest_that_is_left_unadjusted_is_no_calm(desk):
    desk.ask("publish", "--strict", MISTAKES / "omits-future.yaml", SERIES, CLOSES, expect=1)
    assert "there is open interest in SAMF" in desk.ask("status", "--strict", expect=1)
    assert CALM not in desk.ask("status", "--strict", "--recent-days", 0, expect=1)
    desk.ask("accept", "sample-rights", "UNNAMED_PRODUCT", "--by", "Night desk", "--reason", "Adjusted by hand")
    assert CALM in desk.ask("status", "--strict")


def test_trimmed_topics_hide_no_open_action_and_no_living_contract(desk):
    desk.send(action(), close(), listing(), action(isin=OTHER_ISIN, action_id="open"))
    desk.drain()
    for topic in ("adjustments", "adjusted-series", "order-cancellations"):
        trim(desk, topic)
    assert f"open  {OTHER_ISIN}  EUREX  WAITING" in desk.ask("status")
    assert all(part in desk.ask("report", "a") for part in ("40 -> 32", "OPT cancel"))

    desk.send(*(adjusted(date=day(later)) for later in range(1, 8)))  # the service lets the action's series go
    desk.drain()
    assert "CALL at 32, size 125" in desk.ask("exercise", "a", "C40", "--share-price", 40)
    assert "only 0 of the action's 1 series events" in desk.ask("report", "a", expect=1)


def test_series_events_are_kept_for_good_also_on_the_releases_topic(stack):
    stack.configure("adjusted-series", {"retention.ms": str(90 * 86_400_000)})
    assert "now keeps its events for good" in stack.ask("topics", "create")


def test_files_that_conflict_with_each_other_are_not_sent(stack):
    files = [RIGHTS, CLOSES, MISTAKES / "calls.csv", MISTAKES / "puts-and-future.csv"]
    assert "given twice, with another series" in stack.ask("publish", *files, expect=2)
    assert not any(stack.cluster.true_ends(stack.places(["corporate-actions", "listed-series"])).values())


def test_exercise_follows_later_actions_under_every_method(desk):
    desk.ask("publish", MISTAKES / "two-actions.yaml", SERIES, CLOSES)
    printed = desk.ask("exercise", "split1", "SAM-C-48", "--share-price", 15)
    assert "CALL at 14.4, size 333.3333" in printed and "div2 adjusted it again" in printed

    def at_occ(terms, name, **fields):
        share = {"isin": isin(len(name)), "venue": "OCC"}
        desk.send(action(terms, action_id=name, **share | fields), listing(option(settlement_price=3), **share))
        desk.drain()
        return ["exercise", name, "C40", "--share-price", 44, "--contracts", 2]

    assert "Each contract from before has become 2" in desk.ask(*at_occ(SPLIT, "split"))
    merger = at_occ({"kind": "TAKEOVER", "held": 3, "offered": 1, "cash": 5}, "merger", new_isin=OTHER_ISIN)
    due = json.loads(desk.ask(*merger, "--json"))
    assert (due["delivery"]["shares"], due["delivery"]["cash_shares"]) == ({OTHER_ISIN: "66"}, {OTHER_ISIN: "0.6666"})
    assert due["net_cash"] == "-7000"  # 2 × (500 - 100 × 40)
    assert f"33 {OTHER_ISIN} (0.3333 in cash) + cash 500" in desk.ask("report", "merger", "--csv")
    assert "closed out at 3" in desk.ask(*at_occ(SPLIT, "out", method="CLOSE_OUT"), expect=2)


def test_show_gives_a_notice_that_publish_takes_and_withdraw_asks_first(desk):
    desk.ask("publish", RIGHTS, SERIES, CLOSES)
    notice = desk.ask("show", "sample-rights")
    assert "a repeat" in desk.ask("publish", "-", input=notice)
    edited = notice.replace("subscription_price: 30", "subscription_price: 25")
    assert "is ADJUSTED, factor 0.9\n" in desk.ask("publish", "--correct", "-", input=edited)

    assert "43.2 -> 48" in desk.ask("withdraw", "sample-rights", input="n\n", expect=1)
    assert desk.events("adjustments")[-1]["status"] == "ADJUSTED"
    assert "sample-rights is WITHDRAWN" in desk.ask("withdraw", "sample-rights", input="y\n")


def test_a_withdrawal_that_is_too_late_needs_a_decision(desk):
    desk.send(action(), close(), listing(), adjusted())
    desk.drain()
    assert f"exdate accept a TOO_LATE --isin {ISIN}" in desk.ask("withdraw", "a", "--yes", expect=1)
    assert "has no such open finding" in desk.ask("accept", "a", "MISMATCH", "--by", "x", "--reason", "y", expect=1)
    desk.ask("accept", "a", "TOO_LATE", "--by", "desk", "--reason", "the exchange has revoked it")
    assert "a is WITHDRAWN" in desk.ask("withdraw", "a", "--yes")


def test_the_deadline_is_in_the_zone_of_the_services_own_rulebook(stack):
    stack.start(EXDATE_RULEBOOKS=EXAMPLES / "rulebooks", EXDATE_DEADLINE_TIME="21:00")
    stack.send(action(venue="EURONEXT_AMS"), action(isin=OTHER_ISIN, last_cum_date=day(4), ex_date=day(5)))
    stack.drain()
    assert (
        json.loads(stack.ask("status", "--json", "--venue", "euronext_ams"))["deadline"] == "2024-06-13T21:00:00+02:00"
    )
    assert json.loads(stack.ask("status", "--json", "--day", day(4)))["isin"] == OTHER_ISIN


def test_status_reads_nothing_from_before_the_oldest_open_action(desk):
    topic, home, years_ago = "adjustments", partition_of(ISIN, 3), int(time.time() - 700 * 86_400) * 1000
    desk.send_raw({"topic": topic, "partition": home, "key": b"old", "value": b"never read", "timestamp": years_ago})
    desk.send(action())
    desk.drain()
    until(lambda: vitals_of(desk.cluster).open_since, "every partition's bulletin")
    assert "WAITING" in desk.ask("status")
    assert "cannot be read" in desk.ask("status", "--all", expect=1)


@pytest.mark.parametrize("columns", [80, 120])
def test_output_fits_the_terminal_and_cuts_no_word(desk, columns):
    desk.send(close(5, date=day(-1)), action(products=[{"code": "OPT"}, {"code": "FUT"}], venue="IDEM"), close())
    desk.send(listing(venue="IDEM"), listing(future(), venue="IDEM"), close(7, revision=1))
    desk.drain()
    for step in (
        ["status"],
        ["accept", "a", "CLOSE_JUMP", "--by", "x", "--reason", "y"],
        ["report", "a"],
        ["explain", "a"],
        ["dead-letters", "list"],
        ["rulebooks"],
    ):
        narrow = desk.ask(*step, COLUMNS=str(columns))
        assert max(map(len, narrow.splitlines())) <= columns
        if step[0] != "accept":
            assert {word for word in desk.ask(*step).split() if word.strip("-")} <= set(narrow.split())


def test_status_counts_input_behind_an_open_transaction_and_names_the_transaction(stack):
    topic = stack.topic("closing-prices")
    feed = Producer({"bootstrap.servers": stack.settings.bootstrap_servers, "transactional.id": f"{topic}-feed"})
    feed.init_transactions()
    feed.begin_transaction()
    feed.produce(**stack.record(close(), topic=topic, partition=0))
    feed.flush()
    stack.send_raw(stack.record(close(revision=2), partition=0))
    said = " ".join(stack.ask("status", "--strict", expect=1).split())
    feed.abort_transaction()
    assert "2 inputs are not yet applied" in said and f"open transaction, at {topic}/0/0." in said
