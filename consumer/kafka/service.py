"""The loop: fetch, apply a batch, commit it in one transaction."""

import time
from collections.abc import Iterable
from contextlib import closing, suppress

from consumer.codec.bulletin import Bulletin
from consumer.codec.framing import SchemaRejected
from consumer.files.rulebooks import load_rulebooks
from consumer.kafka import clients, topics
from consumer.kafka.batch import Batcher
from consumer.kafka.cluster import Cluster
from consumer.kafka.errors import Aborted, InDoubt, Stopping, Unreachable
from consumer.kafka.intake import Intake
from consumer.kafka.partition import Partition
from consumer.kafka.processor import Applied, Processor
from consumer.kafka.pulse import Pulse
from consumer.kafka.relay.horizon import Horizon
from consumer.kafka.reporter import Reporter
from consumer.kafka.transaction import Transactions
from consumer.messages.events import EVENTS, DeadLetter, Finding
from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import Health
from consumer.monitoring.metrics import Metrics
from consumer.monitoring.watchlist import Watchlist
from consumer.settings import Settings

_SURVEY_SECONDS = 2
_LOOK_AROUND_SECONDS = 5

_Done = tuple[Partition, Applied]


class Service:
    def __init__(self, settings: Settings) -> None:
        rulebooks, holds = load_rulebooks(settings.rulebooks), settings.checks == "hold"
        self.health, self.metrics = Health(), Metrics(rulebooks.venues)
        self._settings, self._cluster, self._codec = settings, Cluster(settings), clients.codec(settings)
        self._pulse, self._horizon = Pulse(self.health, self.metrics), Horizon(self._cluster)
        agenda = Agenda(self.metrics, rulebooks, settings.deadline_time)
        self._reporter = Reporter(self.metrics, self.health, agenda, Watchlist(self.metrics, holds))
        processor = Processor(self._codec, rulebooks, settings.max_record_bytes, holds)
        self._batcher = Batcher(settings, processor, self._horizon, self._pulse)
        zones = {rulebook.venue: rulebook.timezone for rulebook in rulebooks}
        self._bulletin = Bulletin(holds=holds, deadline_time=settings.deadline_time, zones=zones)
        self._checks_topics, self._was_aborted = True, False
        self._surveyed_at, self._looked_around_at = 0.0, time.monotonic()

    def stop(self) -> None:
        """Finish the transaction in hand, and leave the group. Safe to call from a signal handler."""
        self._pulse.stop_requested = True

    def run(self, check_topics: bool = True) -> None:
        self._checks_topics = check_topics
        with suppress(Stopping):
            if check_topics:
                self._pulse.persist(lambda: topics.check(self._cluster, extra=not topics.lacking(self._cluster)))
            self._pulse.persist(lambda: [self._codec.prefix(topic) for topic in EVENTS])
            transactions = Transactions(self._settings, self._settings.transactional_id, self._pulse.wait)
            with closing(Intake(self._cluster, self._pulse, self._reporter, self._lacking)) as intake:
                while True:
                    self._pulse.tick()
                    self._pulse.persist(lambda: self._turn(intake, transactions))

    def _lacking(self) -> str | None:
        """Why this replica cannot use the three extra topics."""
        if cause := topics.lacking(self._cluster):
            return cause
        try:
            self._codec.prefix(Finding.TOPIC)
        except SchemaRejected as rejected:
            return str(rejected)
        if self._checks_topics:
            topics.check(self._cluster, extra=True)
        return None

    def _turn(self, intake: Intake, transactions: Transactions) -> None:
        try:
            transactions.open()
            busy = self._batcher.has_work(intake)
            is_waiting = any(partition.store.waiting for partition in intake.partitions.values())
            intake.fetch(0 if busy else 0.02 if is_waiting else 0.1, 1 if busy else self._settings.batch_inputs)
            self._horizon.advance(intake.partitions.values(), intake.layout)
            if batch := self._send(self._batcher.batch(intake), transactions):
                self._commit(batch, [], intake, transactions)
                self._was_aborted = False
            self._survey(intake, transactions)
        except Aborted as cause:
            self._was_aborted = True
            self._reporter.aborted(cause)
            self._roll_back(intake)
            if isinstance(cause, InDoubt):
                intake.doubt()
                self._cluster.renew()  # a broker has probably gone, and asking it would cost a whole timeout
            self._pulse.rest(0.1)
        except Unreachable:
            self._roll_back(intake)
            self._cluster.renew()
            raise
        finally:
            transactions.abandon()

    def _send(self, batch: Iterable[_Done], transactions: Transactions) -> list[_Done]:
        """Each input's events travel while the next is applied.

        A slow input then counts against the transaction's timeout. So after an abort, the whole batch is applied first.
        """
        sent = []
        for partition, applied in list(batch) if self._was_aborted else batch:
            if applied.outgoing:
                transactions.send(applied.outgoing)
            sent.append((partition, applied.once_sent()))
        return sent

    def _roll_back(self, intake: Intake) -> None:
        """Whatever was not committed is applied again."""
        for partition in intake.partitions.values():
            partition.roll_back()

    def _commit(self, batch: list[_Done], idle: list[Partition], intake: Intake, transactions: Transactions) -> None:
        """`idle` partitions have applied nothing, but their offsets have moved or the settings have changed."""
        partitions = [*{partition.number: partition for partition, _ in batch}.values(), *idle]
        if not partitions:
            return
        done = [applied for _, applied in batch]
        if any(isinstance(event, DeadLetter) and event.reason == "MISPLACED" for one in done for event in one.events):
            # A record also looks misplaced if its producer has learnt of new partitions before we have.
            topics.partition_count(
                self._cluster.require(intake.layout.inputs(extra_topics=False))
                | {topics.STATE: intake.layout.topics[topics.STATE]}
            )
        records = [outgoing for partition in partitions for outgoing in partition.state_records()]
        for partition, applied in batch:
            partition.note_open(applied.actions, committed=False)
        for partition in partitions:
            partition.announce(self._bulletin)
        offsets = {place: at for partition in partitions for place, at in partition.group_offsets().items()}
        transactions.commit(records, offsets, intake.membership)
        for partition in partitions:
            partition.commit()
        for partition, applied in batch:
            partition.note_open(applied.actions, committed=True)
        self._reporter.committed(done, partitions)

    def _survey(self, intake: Intake, transactions: Transactions) -> None:
        idle = [p for p in intake.partitions.values() if not p.inbox.has_records]
        idle = [p for p in idle if p.is_ahead_of_the_group or not p.has_announced(self._bulletin)]
        self._commit([], idle, intake, transactions)
        if time.monotonic() - self._surveyed_at < _SURVEY_SECONDS:
            return
        self._surveyed_at = time.monotonic()
        transactions.serve_logs()
        intake.learn_ends()
        self._reporter.surveyed(intake.partitions.values())
        if time.monotonic() - self._looked_around_at > _LOOK_AROUND_SECONDS:
            self._looked_around_at = time.monotonic()
            intake.look_around()
