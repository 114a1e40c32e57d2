from datetime import UTC, date, datetime, time, timedelta

import pytest
from pydantic import ValidationError

from consumer.board.pages import evening_of, live_page
from consumer.board.refresher import Sight
from consumer.codec.offset_metadata import OffsetMetadata
from consumer.desk.overview import clock_of
from consumer.desk.vitals import Vitals
from consumer.join.keys import CloseKey, ListingKey
from consumer.monitoring.agenda import Agenda
from consumer.monitoring.metrics import Metrics
from consumer.rules.rulebook import Rulebook, Rulebooks
from consumer.service.partition import Progress
from consumer.service.store import Store
from consumer.settings import Settings
from consumer.view.feeds import Feed, Feeds
from consumer.view.history import Dated, histories_of
from consumer.view.verdict import Clock
from tests.support.build import ISIN, OTHER_ISIN, RULEBOOKS, SPLIT, Run, action

THURSDAY, FRIDAY = date(2024, 6, 13), date(2024, 6, 14)
STOPPED = Feeds(listings={"EUREX": FRIDAY}, closes={"XETR": THURSDAY})


@pytest.mark.parametrize(("newest", "due"), [(13, 15), (14, 18), (15, 18), (16, 18), (17, 19)])
def test_a_feed_is_silent_from_the_morning_after_the_first_weekday_that_it_missed(newest, due):
    feeds, at = Feeds(closes={"XETR": date(2024, 6, newest)}), datetime(2024, 6, due, 6, tzinfo=UTC)
    assert not feeds.silent(at)
    assert feeds.silent(at + timedelta(seconds=1))


@pytest.mark.parametrize(("behind", "markets"), [(30, ["XAMS", "XETR"]), (31, ["XETR"])])
def test_a_feed_is_retired_only_far_behind_another_of_its_kind(behind, markets):
    old = FRIDAY - timedelta(behind)
    feeds = Feeds.merged([Feeds(closes={"XETR": FRIDAY}), Feeds(listings={"EUREX": old}, closes={"XAMS": old})])
    assert (list(feeds.closes), feeds.listings) == (markets, {"EUREX": old})


def test_the_dates_follow_the_stores_keys_through_deletions_and_aborts():
    store = Store()
    for isin in (ISIN, OTHER_ISIN):
        store.set(isin, CloseKey("XETR", THURSDAY), b"restored")
    store.set(ISIN, ListingKey("EUREX", "SAM", FRIDAY), b"restored")
    store.set(ISIN, CloseKey(f"XAMS@{OTHER_ISIN}", FRIDAY), b"passed on")
    store.set(OTHER_ISIN, CloseKey("XETR", THURSDAY), None)
    assert store.days.feeds == STOPPED
    store.stage(ISIN, CloseKey("XETR", FRIDAY), b"new")
    assert store.days.feeds.closes == {"XETR": FRIDAY}
    store.roll_back()
    assert store.days.feeds == STOPPED


def test_the_metrics_have_a_bounded_number_of_feeds_and_drop_those_that_are_gone():
    metrics = Metrics([])
    metrics.show_feeds(Feeds.of(Feed("closes", f"M{number:03}", FRIDAY) for number in range(900)))
    assert len(metrics.feed_date.collect()[0].samples) == 50
    metrics.show_feeds(Feeds(closes={"XETR": FRIDAY}))
    values = [[one.value for one in g.collect()[0].samples] for g in (metrics.feed_date, metrics.feed_silent_after)]
    assert values == [[datetime.fromisoformat(at).timestamp()] for at in ("2024-06-14T00:00Z", "2024-06-18T06:00Z")]


def test_the_metadata_fits_kafka_and_repeats_the_settings_however_many_venues_there_are():
    closes = {f"M{number:03}": FRIDAY for number in range(50)}
    for count in range(0, 120, 3):
        venues = [f"V{number:031}" for number in range(count)]
        settings = OffsetMetadata(zones=dict.fromkeys(venues, "UTC"), deadline_times=dict.fromkeys(venues, time(18)))
        feeds = Feeds(listings=dict.fromkeys(venues[:50], FRIDAY), closes=closes)
        announced = settings.model_copy(update={"open_since": FRIDAY, "feeds": feeds})
        text = f"{Progress(*[10**13] * 4)} {announced}"
        assert len(text) <= 4096 and settings.is_said_in(text)
        assert count > 20 or OffsetMetadata.of(text) == announced


def page(feeds, day=None):
    now = datetime.now(UTC)
    return live_page(evening_of(Sight(Clock({}, now), Vitals(replicas=1, feeds=feeds), seen_at=now), day), "")


def test_the_board_never_calls_tonight_done_without_naming_a_silent_feed():
    assert "Tonight is done</h1>" in page(Feeds(closes={"XETR": datetime.now(UTC).date()}))
    assert "Tonight is done, but a feed is silent</h1>" in page(STOPPED)
    assert "no listings of EUREX since 2024-06-14, no closes of XETR since 2024-06-13" in page(STOPPED)
    assert "Whether a feed is silent is not known" in page(None)


def test_a_past_day_stays_done_and_names_only_the_feeds_that_never_reached_it():
    assert "2024-06-13 is done</h1>" in page(STOPPED, THURSDAY) and "SILENT" not in page(STOPPED, THURSDAY)
    assert "2024-06-14 is done</h1>" in page(STOPPED, FRIDAY)
    assert "unnoticed: no closes of XETR since 2024-06-13." in page(STOPPED, FRIDAY)


def eurex(deadline_time):
    return Rulebook.model_validate(RULEBOOKS.find("EUREX", THURSDAY).model_dump() | {"deadline_time": deadline_time})


def test_a_venues_own_deadline_wins_in_the_metric_and_for_readers_without_its_rulebook():
    rulebooks, metrics, waiting = Rulebooks([eurex("18:30")]), Metrics([]), Run(action(SPLIT)).adjustment
    Agenda(metrics, rulebooks, time(22)).update([waiting])
    said = OffsetMetadata.of(str(OffsetMetadata(deadline_times=rulebooks.deadline_times)))
    clock = clock_of(Settings(deadline_time=time(23)), RULEBOOKS, Vitals(metadata=said))
    (history,) = histories_of([Dated(waiting)]).values()
    due = datetime.fromisoformat("2024-06-13T16:30Z")
    assert (clock.deadline(history), metrics.next_deadline.collect()[0].samples[0].value) == (due, due.timestamp())


def test_a_venues_deadline_is_not_stored_with_its_actions():
    assert "deadline_time" not in eurex("18:30").as_used_by(action()).model_dump(exclude_defaults=True)


@pytest.mark.parametrize("given", ["18:30Z", "18:30+02:00", 18, "25:00"])
def test_a_venues_deadline_must_be_a_local_time_of_day(given):
    with pytest.raises(ValidationError, match="deadline_time"):
        eurex(given)
