"""Indicative terms come from the newest data, say so everywhere, and are never published."""

import csv
import json
from decimal import Decimal

import pytest

from consumer.desk.indicative import indicative, indicative_on
from consumer.desk.live_state import LiveState
from consumer.kafka.cluster import Cluster
from consumer.messages.events import AdjustedSeries, Adjustment, OrderCancellation
from tests.support import CLOSES, EXAMPLES, SERIES
from tests.support.build import CUM, OTHER_ISIN, RULEBOOKS, action, close, day, listing, option
from tests.support.cases import invoke, preview

ANNOUNCED = EXAMPLES / "announced.yaml"
EARLY = close(date=day(-3)), listing(date=day(-3))


def of(indication, model):
    return [event for event in indication.events if isinstance(event, model)]


def strikes(indication):
    return [event.after.strike for event in of(indication, AdjustedSeries)]


def test_the_newest_official_close_before_the_ex_date_is_used_and_keeps_its_date():
    unused = close(20, date=day(-6)), close(25, date=day(-2), status="PRELIMINARY"), close(30, date=day(1))
    (found,) = indicative([action(status="ANNOUNCED"), *EARLY, *unused], RULEBOOKS)
    assert (found.day, strikes(found)) == (day(-3), [32])  # 40 x (50 - 10) / 50
    assert of(found, Adjustment)[-1].workings.close.date == day(-3)
    assert not of(found, OrderCancellation)


def test_the_day_is_that_of_the_oldest_input_used():
    messages = [action(), close(date=day(-6)), listing(date=day(-2))]
    assert indicative(messages, RULEBOOKS)[0].day == day(-6)
    (found,) = indicative(messages, RULEBOOKS, Decimal(40))
    assert (found.day, strikes(found)) == (day(-2), [30])


def test_a_series_that_expires_first_is_left_out():
    listed = listing(option(), option("C50", 50, expiry=day(-1)), date=day(-3))
    assert strikes(indicative([action(), EARLY[0], listed], RULEBOOKS)[0]) == [32]


def test_the_other_share_has_its_newest_close_too():
    terms = {"kind": "SHARE_DISTRIBUTION", "held": 1, "offered": 1, "other_isin": OTHER_ISIN, "other_market": "XETR"}
    (found,) = indicative([action(terms), *EARLY, close(5, isin=OTHER_ISIN, date=day(-6))], RULEBOOKS)
    assert (found.day, strikes(found)) == (day(-6), [36])


def test_assumed_dates_and_an_action_in_between_are_warned_of():
    (found,) = indicative([action(status="ANNOUNCED", last_cum_date=None, ex_date=None), *EARLY], RULEBOOKS)
    assert strikes(found) == [32] and "assumed" in of(found, Adjustment)[-1].warnings[-1]
    first, second = indicative(
        [action(), action(action_id="b", last_cum_date=day(7), ex_date=day(8)), *EARLY], RULEBOOKS
    )
    assert not of(first, Adjustment)[-1].warnings
    assert "leave out action a" in of(second, Adjustment)[-1].warnings[-1]


def test_a_notice_that_could_not_be_confirmed_says_what_it_lacks():
    (found,) = indicative([action({"kind": "ISIN_CHANGE"}, status="ANNOUNCED"), *EARLY], RULEBOOKS)
    assert not strikes(found) and "new_isin" in of(found, Adjustment)[-1].warnings[-1]


def test_a_withdrawn_action_has_none():
    assert indicative([action(status="WITHDRAWN", revision=2), action(), *EARLY], RULEBOOKS) == []


def test_every_json_line_and_every_part_of_a_table_is_marked():
    lines = preview(ANNOUNCED, SERIES, CLOSES, "--indicative")
    assert {(line["indicative"], line["indicative_from"]) for line in lines} == {(True, "2024-06-13")}
    narrow = invoke("preview", ANNOUNCED, SERIES, CLOSES, "--indicative", env={"COLUMNS": "60"}).output
    tables = [part for part in narrow.split("\n\n") if "-----" in part]
    assert len(tables) > 1 and all("indicative" in table and "2024-06-13" in table for table in tables)


@pytest.mark.parametrize("flags", [["--close", "40"], *(["--indicative", "--close", p] for p in ("0", "4,5", "NaN"))])
def test_a_wrong_close_is_a_usage_error(flags):
    result = invoke("preview", ANNOUNCED, SERIES, *flags)
    assert result.exit_code == 2 and "--close" in result.stderr


def test_strict_fails_without_terms():
    assert invoke("preview", ANNOUNCED, SERIES, "--indicative", "--strict").exit_code == 1
    assert invoke("preview", ANNOUNCED, SERIES, CLOSES, "--indicative", "--strict").exit_code == 0


def test_a_report_reads_the_live_state_and_publishes_nothing(stack):
    stack.start()
    stack.send(action(status="ANNOUNCED"), *EARLY, action(action_id="b", last_cum_date=day(7), ex_date=day(8)))
    stack.drain()
    (line,) = map(json.loads, stack.ask("report", "a", "--indicative", "--json").splitlines()[-1:])
    assert (line["indicative_from"], Decimal(line["after"]["strike"])) == (str(day(-3)), 32)
    (row,) = csv.DictReader(stack.ask("report", "a", "--indicative", "--close", "40", "--csv").splitlines()[-2:])
    assert (row["indicative_from"], row["indicative_close"], Decimal(row["new_strike"])) == (str(day(-3)), "40", 30)
    (found,) = indicative_on(CUM, LiveState(Cluster(stack.settings)), RULEBOOKS)
    assert strikes(found) == [32]
    assert not stack.events("adjusted-series")
