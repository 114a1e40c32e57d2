"""A replay applies history day by day, and its scorecard is clean only if the venue agreed."""

import json
import random

import pytest

from tests.support.build import OTHER_ISIN, action, adjusted, close, day, decision, listing, option
from tests.support.cases import invoke

NAMES = {"corporate-actions": "action", "closing-prices": "close", "listed-series": "listing", "decisions": "decision"}
EVENING = [action(), close(), listing()]
WEEKDAYS = [day(number) for number in range(1, 16) if day(number).weekday() < 5]
WEEKS = [*EVENING, *(adjusted(date=one) for one in WEEKDAYS), *(close(40, date=one) for one in WEEKDAYS)]


@pytest.fixture
def files(tmp_path):
    def write(messages):
        paths = [tmp_path / f"{number}.json" for number in range(len(messages))]
        for path, one in zip(paths, messages, strict=True):
            path.write_text(json.dumps({"messages": [{NAMES[one.TOPIC]: one.model_dump(mode="json")}]}))
        return paths

    return write


@pytest.fixture
def replay(files):
    def run(messages, *flags):
        result = invoke("replay", *files(messages), "--json", "--strict", *flags)
        *lines, totals = map(json.loads, result.stdout.splitlines())
        assert result.exit_code == (not totals["clean"])
        return lines, totals

    return run


def test_the_order_of_the_files_does_not_matter(replay):
    (line,), totals = in_order = replay(WEEKS)
    assert (line["status"], line["series"], line["next_listing"]) == ("ADJUSTED", 1, "confirmed")
    assert (totals["days"], totals["listings"], totals["clean"]) == (12, 12, True)
    assert replay(WEEKS[::-1]) == replay(random.Random(1).sample(WEEKS, len(WEEKS))) == in_order


@pytest.mark.parametrize(
    ("more", "next_listing", "is_clean"),
    [
        ([], "still to come", True),
        ([close(40, date=day(1))], "missing", False),
        ([adjusted(option(strike=33, contract_size=125))], "differs", False),
        ([adjusted(option(strike=33)), decision("MISMATCH", product="OPT")], "differs, accepted", True),
        ([adjusted(revision=2), adjusted(option(strike=33))], "confirmed", True),
        ([action(status="WITHDRAWN", revision=2)], "nothing to compare", True),
    ],
)
def test_an_action_is_scored_by_the_next_listing(replay, more, next_listing, is_clean):
    (line,), totals = replay([*more, *EVENING])
    assert (line["next_listing"], totals["clean"]) == (next_listing, is_clean)


def test_waiting_counts_only_once_the_files_reach_the_last_cum_day(replay):
    assert replay([action(), listing(date=day(-1))])[1]["clean"]
    assert not replay([action(), listing()])[1]["clean"]


def test_a_decision_lifts_a_hold_on_its_own_evening(replay):
    held = [close(500, date=day(-1)), *WEEKS]
    assert replay(held)[0][0]["status"] == "HELD"
    assert replay(held, "--checks", "warn")[0][0]["next_listing"] == "confirmed"
    (line,), totals = replay([decision("CLOSE_JUMP"), *held])
    assert (line["next_listing"], totals["clean"]) == ("confirmed", True)


def test_a_change_with_no_notice_is_still_shown_weeks_later_and_can_be_accepted(replay):
    (line,), totals = replay(WEEKS[1:])
    assert (line["type"], line["action_id"], totals["clean"]) == ("unexplained", "unannounced-EUREX-2024-06-14", False)
    (line,), totals = replay([decision("UNANNOUNCED", action_id=line["action_id"], product="OPT"), *WEEKS[1:]])
    assert (line["status"], totals["clean"]) == ("ACCEPTED", True)


def test_two_files_that_contradict_each_other_spoil_the_scorecard(replay):
    (line,), totals = replay([listing(), close(isin=OTHER_ISIN), close(51, isin=OTHER_ISIN)])
    assert (line["type"], line["reason"], totals["clean"]) == ("turned_away", "CONFLICT", False)


def test_files_without_a_listing_are_not_called_clean(files):
    result = invoke("replay", *files([action(), close()]))
    assert result.exit_code == 2 and "no listing" in result.stderr


def test_every_bad_file_is_named_before_anything_is_replayed(files, tmp_path):
    result = invoke("replay", tmp_path / "one.csv", *files(EVENING), tmp_path / "two.csv")
    assert (result.exit_code, result.stdout) == (2, "") and "one.csv" in result.stderr and "two.csv" in result.stderr


@pytest.mark.parametrize(("days", "points"), [(5, False), (6, True)])
def test_preview_points_to_replay_beyond_the_days_that_are_kept(files, days, points):
    result = invoke("preview", *files([listing(date=one) for one in WEEKDAYS[:days]]))
    assert ("exdate replay" in result.stderr) == points
