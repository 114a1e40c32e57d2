from datetime import date, datetime, time

from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import STUCK_AFTER_SECONDS, Health, serving
from consumer.monitoring.metrics import Metrics
from tests.support.build import OTHER_ISIN, RULEBOOKS, SPLIT, Run, action, listing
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
