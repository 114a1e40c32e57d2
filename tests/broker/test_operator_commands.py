"""What the operator asks at 18:00."""

import csv
import json

import pytest

from tests.support.build import DIVIDEND, OTHER_ISIN, action, close, day, future, isin, listing, option
from tests.support.cases import invoke
from tests.support.stack import Stack

FORMULA = "=HYPERLINK(1);[red]"
BOTH = [{"code": "OPT"}, {"code": "FUT"}]


@pytest.fixture(scope="module")
def exdate(broker, tmp_path_factory):
    with Stack(broker, tmp_path_factory.mktemp("evening")) as stack:
        stack.start()
        stack.send(
            action(DIVIDEND | {"amount": 5}, action_id="done", products=BOTH, reference="ring \a\x1b[2J"),
            listing(option(), option(FORMULA, 60, right="PUT"), option("gone", open_interest=0)),
            listing(future()),
            close(40),
            close(50, revision=2),
            listing(option(), option(FORMULA, 60, right="PUT"), revision=2),
            action(action_id="someday", isin=isin(1), status="ANNOUNCED", last_cum_date=None, ex_date=None),
            action(action_id="twice", isin=isin(2), last_cum_date=day(5), ex_date=day(6)),
            action(action_id="twice", isin=OTHER_ISIN),
            close(9, isin=OTHER_ISIN),
        )
        stack.drain()

        def ask(*arguments, expect=0, stream="output"):
            result = invoke(*arguments, env=stack.environment)
            assert result.exit_code == expect, result.output
            return getattr(result, stream)

        yield ask


def test_status_lists_open_actions_most_urgent_first(exdate):
    rows = [json.loads(line) for line in exdate("status", "--json", stream="stdout").splitlines()]
    assert [(row["status"], row["deadline"], row["overdue"]) for row in rows] == [
        ("HELD", "2024-06-13T22:00:00+02:00", True),
        ("WAITING", "2024-06-18T22:00:00+02:00", True),
        ("ANNOUNCED", None, False),
    ]
    assert f"the official close of {isin(2)} on XETR for 2024-06-18" in exdate("status")
    assert "done" not in exdate("status") and "done" in exdate("status", "--all")


def test_explain_gives_the_formula_the_sources_and_each_revision(exdate):
    text = exdate("explain", "done")
    for part in (
        "(50 - 0 - 5) / (50 - 0)",
        "rulebook     EUREX",
        "closing-prices",
        "by 0.875",
        "by 0.9",
        r"\x07\x1b[2J",
    ):
        assert part in text
    assert "\x1b" not in text


def test_an_unknown_or_ambiguous_action_is_named(exdate):
    assert "no action 'nope'" in exdate("explain", "nope", expect=1)
    assert "choose one with --isin" in exdate("report", "twice", expect=1)
    assert "is HELD" in exdate("report", "twice", "--isin", OTHER_ISIN.lower())


def test_report_holds_the_latest_terms_and_no_reversed_series(exdate):
    rows = list(csv.DictReader(exdate("report", "done", "--csv").splitlines()))
    assert [
        (r["old_series_id"], r["old_strike"], r["new_strike"], r["new_contract_size"], r["cash_shares"]) for r in rows
    ] == [
        ("F1", "", "", "111.1111", ""),
        ("C40", "40", "36", "111.1111", "0.1111"),
        ("'" + FORMULA, "60", "54", "111.1111", "0.1111"),
    ]
    assert FORMULA in exdate("report", "done")
    assert len(exdate("report", "done", "--json").splitlines()) == 3


def test_exercise_of_a_call_and_a_put(exdate):
    call = json.loads(exdate("exercise", "done", "C40", "--contracts", 10, "--share-price", 46, "--json"))
    assert (call["shares"], call["strike_payment"], call["cash_for_fraction"]) == ("1110", "-39960", "11.11")
    put = exdate("exercise", "done", FORMULA, "--share-price", 44)
    assert "-111  shares" in put and "5995.111  EUR in all" in put  # 111 × 54 + 0.1111 × 10
    assert "is a future" in exdate("exercise", "done", "F1", "--share-price", 44, expect=2)
    assert "no series 'gone'" in exdate("exercise", "done", "gone", "--share-price", 44, expect=2)
    assert "is not a price" in exdate("exercise", "done", "C40", "--share-price", "NaN", expect=2)


def test_tail_prints_one_line_per_event(exdate):
    lines = exdate("tail", "adjusted-series", "--until-end").splitlines()
    assert len(lines) == 9 and lines[-1].endswith("OPT gone, strike 40 -> 40, contract size 100 -> 100, reversed")
