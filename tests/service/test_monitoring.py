from datetime import date, datetime, time
from math import inf

from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from consumer.join.state import Draft
from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import STUCK_AFTER_SECONDS, Health, serving
from consumer.monitoring.metrics import Metrics
from consumer.monitoring.watchlist import Watchlist
from tests.support.build import ISIN, OTHER_ISIN, RULEBOOKS, SPLIT, Run, action, close, day, listing
from tests.support.processes import get


def test_the_deadline_is_the_most_urgent_actions_in_venue_time():
    metrics = Metrics(RULEBOOKS.venues)
    agenda = Agenda(metrics, RULEBOOKS, time(18, 30))

    def deadline():
        return metrics.registry.get_sample_value("exdate_next_deadline_timestamp_seconds", {"venue": "EUREX"})

    winter = action(isin=OTHER_ISIN, status="ANNOUNCED", last_cum_date=date(2024, 12, 2), ex_date=None)
    agenda.update([Run(action(SPLIT)).adjustment, Run(winter).adjustment])
    assert deadline() == datetime.fromisoformat("2024-06-13T16:30Z").timestamp()
    agenda.update([Run(action(SPLIT), listing()).adjustment])
    assert deadline() == datetime.fromisoformat("2024-12-02T17:30Z").timestamp()
    agenda.clear()
    assert deadline() is None


def named(metrics, name):
    """By action id, as a scraper reads them."""
    families = text_string_to_metric_families(generate_latest(metrics.registry).decode())
    samples = (one for family in families for one in family.samples if one.name == f"exdate_action_{name}")
    return {one.labels["action_id"]: one.value for one in samples}


def test_an_action_is_named_as_it_was_written_and_only_while_it_is_unfinished():
    metrics, text = Metrics([]), 'a"} 1 \\ {{ ü }}'
    agenda = Agenda(metrics, RULEBOOKS, time(22))
    undated = action(isin=OTHER_ISIN, action_id="b", status="ANNOUNCED", last_cum_date=None, ex_date=None)
    agenda.update([Run(action(SPLIT, action_id=text)).adjustment, Run(undated).adjustment])
    due = datetime.fromisoformat("2024-06-13T20:00Z").timestamp()
    assert named(metrics, "deadline_timestamp_seconds") == {text: due, "b": inf}
    agenda.update([Run(action(SPLIT, action_id=text), listing()).adjustment])
    assert named(metrics, "deadline_timestamp_seconds") == {"b": inf}
    assert metrics.registry.get_sample_value("exdate_next_deadline_timestamp_seconds", {"venue": "EUREX"}) is None
    agenda.drop([OTHER_ISIN])
    assert named(metrics, "deadline_timestamp_seconds") == {}


def test_only_the_most_urgent_are_named_and_waiting_actions_never_crowd_out_a_held_one():
    metrics, waiting = Metrics([]), Run(action(SPLIT)).adjustment
    many = [waiting.model_copy(update={"action_id": str(n), "last_cum_date": day(-n)}) for n in range(50)]
    held = waiting.model_copy(update={"action_id": "held", "status": "HELD", "last_cum_date": day(9)})
    Agenda(metrics, RULEBOOKS, time(22)).update([*many, held])
    assert named(metrics, "deadline_timestamp_seconds").keys() == {"held", *map(str, range(30, 50))}


def test_a_mismatched_action_is_named_until_its_partition_is_released():
    metrics, notice = Metrics([]), action()
    watchlist = Watchlist(metrics)
    watchlist.update(Draft(Run(notice, close(), listing(), listing(date=day(1))).state).actions())
    began = datetime.fromisoformat("2024-06-13T22:00Z").timestamp()
    assert named(metrics, "findings") == {notice.action_id: 1}
    assert named(metrics, "unreconciled_ex_date_timestamp_seconds") == {notice.action_id: began}
    watchlist.drop([ISIN])
    assert named(metrics, "findings") == named(metrics, "unreconciled_ex_date_timestamp_seconds") == {}


def test_probes_fail_when_the_loop_stops_turning():
    now = [0]
    health = Health(clock=lambda: now[0])
    with serving("127.0.0.1", 0, Metrics([]).registry, health) as port:

        def statuses():
            return [get(f"http://127.0.0.1:{port}/{path}")[0] for path in ("healthz", "readyz", "metrics", "other")]

        assert statuses() == [200, 503, 200, 404]
        health.not_ready = None
        assert statuses() == [200, 200, 200, 404]
        now[0] = STUCK_AFTER_SECONDS + 1
        assert statuses() == [503, 503, 200, 404]
