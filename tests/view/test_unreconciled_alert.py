"""ExdateUnreconciled reads the state, and the board reads the events. They must tell one story."""

from datetime import UTC, datetime

import pytest

from consumer.board.stages import stages_of
from consumer.join.state import Draft
from consumer.monitoring.metrics import Metrics
from consumer.monitoring.watchlist import Watchlist
from consumer.view.history import Dated, histories_of
from consumer.view.verdict import Clock, Verdict, verdict_on
from tests.support.build import CUM, Run, action, adjusted, close, decision, listing, option

LATER = Clock({}, datetime(2024, 8, 1, tzinfo=UTC))
FIRST = action().products[0]
SECOND = FIRST.model_copy(update={"code": "TWO"})
PUBLISHED = [action(products=[FIRST, SECOND]), close(), listing(), listing(product="TWO")]
ACCEPTED = [adjusted(option(strike=33)), decision("MISMATCH", product=FIRST.code)]


@pytest.mark.parametrize(
    ("later", "alerts"),
    [
        ([], True),
        ([adjusted()], True),
        (ACCEPTED, True),
        ([adjusted(), adjusted(product="TWO")], False),
        ([*ACCEPTED, adjusted(product="TWO")], False),
        ([action(products=[FIRST, SECOND], revision=2, status="WITHDRAWN")], False),
    ],
)
def test_neither_the_day_nor_its_last_step_is_done_while_the_alert_has_a_product_to_wait_for(later, alerts):
    run, metrics = Run(*PUBLISHED, *later), Metrics([])
    Watchlist(metrics).update(Draft(run.state).actions())
    since = metrics.registry.get_sample_value("exdate_unreconciled_ex_date_timestamp_seconds", {"venue": "EUREX"})
    (history,) = histories_of(map(Dated, run.events)).values()
    assert (since is not None) == alerts
    assert verdict_on([history], LATER, CUM) is (Verdict.UNRECONCILED if alerts else Verdict.DONE)
    assert (stages_of(history)[-1].state == "later") == alerts
