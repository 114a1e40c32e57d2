"""Input behind an open transaction is lag. Only a transaction that lasts is named as a cause."""

from types import SimpleNamespace

from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import Health
from consumer.monitoring.metrics import Metrics
from consumer.service.inbox import Inbox
from consumer.service.open_transactions import OpenTransactions
from consumer.service.reporter import Reporter
from consumer.service.store import Store
from consumer.settings import Settings
from tests.support.build import RULEBOOKS

CLOSES = ("closing-prices", 0)


class Scene:
    """One partition that has read all that it can. It is its own clock and log."""

    def __init__(self):
        self.now, self.settings, self.metrics = 0, Settings(), Metrics([])
        self.reporter = Reporter(self.metrics, Health(), Agenda(self.metrics, RULEBOOKS, None), clock=self)
        self.transactions = OpenTransactions(self, self)
        store = Store()
        self.partition = SimpleNamespace(number=0, store=store, inbox=Inbox({"closing-prices": 0}))
        self.partition.places, self.partition.oldest_unapplied = lambda: {"closing-prices": CLOSES}, lambda: None

    def time(self):
        return self.now

    monotonic = time

    def survey(self, now, stable, true):
        self.now, self.stable_ends, self.true_ends = now, lambda _: {CLOSES: stable}, lambda _: {CLOSES: true}
        self.transactions.look([CLOSES])
        self.reporter.surveyed([self.partition], self.transactions)
        self.reporter.committed([], [self.partition])  # of its other inputs

    def samples(self, name):
        found = (sample for family in self.metrics.registry.collect() for sample in family.samples)
        return [(one.labels.get("open_transaction"), one.value) for one in found if one.name == f"exdate_{name}"]


def test_a_transaction_that_stays_open_stalls_its_partition_by_name_until_it_ends():
    scene = Scene()
    for now in (0, 20, 40, 60):
        scene.survey(now, stable=17, true=20)
    assert scene.samples("lag_records") == [(None, 3)]
    assert scene.samples("open_transaction_info") == [("closing-prices/0/17", 1)]
    assert scene.samples("last_progress_timestamp_seconds") == [(None, 20)]
    scene.survey(80, stable=21, true=21)
    assert scene.samples("open_transaction_info") == []
    assert scene.samples("last_progress_timestamp_seconds") == [(None, 80)]


def test_one_short_transaction_after_another_is_never_blamed():
    scene = Scene()
    for now in range(0, 100, 2):
        scene.survey(now, stable=now, true=now + 1)
        assert scene.samples("open_transaction_info") == []
    assert scene.samples("last_progress_timestamp_seconds") == [(None, 98)]
