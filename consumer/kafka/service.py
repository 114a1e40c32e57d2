"""The loop: fetch, apply a batch, commit it in one transaction."""

import time
from collections.abc import Iterator
from contextlib import closing, suppress

from consumer.files.rulebooks import load_rulebooks
from consumer.kafka import clients, topics
from consumer.kafka.cluster import Cluster
from consumer.kafka.errors import Aborted, CannotContinue, Stopping
from consumer.kafka.intake import FETCH_BYTES, Intake
from consumer.kafka.partition import Partition
from consumer.kafka.processor import Applied, Processor
from consumer.kafka.pulse import Pulse
from consumer.kafka.reporter import Reporter
from consumer.kafka.transaction import Transactions
from consumer.messages.events import EVENTS, DeadLetter
from consumer.messages.inputs import INPUTS
from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import Health
from consumer.monitoring.metrics import Metrics
from consumer.settings import Settings

_BATCH_SECONDS = 1
_SURVEY_SECONDS = 2


class Service:
    def __init__(self, settings: Settings) -> None:
        rulebooks = load_rulebooks(settings.rulebooks)
        self.health, self.metrics = Health(), Metrics(rulebooks.venues)
        self._settings, self._cluster, self._codec = settings, Cluster(settings), clients.codec(settings)
        self._pulse = Pulse(self.health, self.metrics)
        self._reporter = Reporter(self.metrics, self.health, Agenda(self.metrics, rulebooks, settings.deadline_time))
        self._processor = Processor(self._codec, rulebooks, settings.max_record_bytes)
        self._surveyed_at = 0.0

    def stop(self) -> None:
        """Finish the transaction in hand, and leave the group. Safe to call from a signal handler."""
        self._pulse.stop_requested = True

    def run(self, check_topics: bool = True) -> None:
        with suppress(Stopping):
            if check_topics:
                self._pulse.persist(lambda: topics.check(self._cluster))
            self._pulse.persist(lambda: [self._codec.prefix(topic) for topic in EVENTS])
            transactions = Transactions(self._settings, self._settings.transactional_id, self._pulse.wait)
            with closing(Intake(self._cluster, self._pulse, self._reporter)) as intake:
                while True:
                    self._pulse.tick()
                    self._pulse.persist(lambda: self._turn(intake, transactions))

    def _turn(self, intake: Intake, transactions: Transactions) -> None:
        busy = any(partition.inbox.oldest() for partition in intake.partitions.values())
        intake.fetch(wait=0 if busy else 0.1, most_records=1 if busy else self._settings.batch_inputs)
        self._survey(intake, transactions)
        try:
            if batch := list(self._batch(intake.partitions)):
                self._commit(batch, intake, transactions)
        except Aborted as cause:
            self._reporter.aborted(cause)
            self._pulse.rest()
        finally:  # whatever was not committed is applied again
            for partition in intake.partitions.values():
                partition.roll_back()

    def _batch(self, partitions: dict[int, Partition]) -> Iterator[Applied]:
        """The oldest records first, until the transaction is large enough by its input or by its output."""
        until = time.monotonic() + _BATCH_SECONDS
        heads = {number: head for number, partition in partitions.items() if (head := partition.inbox.oldest())}
        inputs = size = events = 0
        while heads and inputs < self._settings.batch_inputs and events < self._settings.batch_events:
            partition = partitions[min(heads, key=lambda number: heads[number][1].timestamp_ms)]
            name, record = heads.pop(partition.number)
            partition.inbox.take(name)
            yield (applied := self._processor.process(partition, name, record))
            if head := partition.inbox.oldest():
                heads[partition.number] = head
            inputs, size = inputs + 1, size + record.size
            events += sum(len(outgoing.values) for outgoing in applied.outgoing)
            if size >= FETCH_BYTES or time.monotonic() > until:
                break

    def _commit(self, batch: list[Applied], intake: Intake, transactions: Transactions) -> None:
        partitions = [intake.partitions[number] for number in {applied.record.partition for applied in batch}]
        self._check_partition_count(batch, partitions[0].count)
        records = [outgoing for applied in batch for outgoing in applied.outgoing]
        records += [outgoing for partition in partitions for outgoing in partition.state_records()]
        offsets = {(name, p.number): offset for p in partitions for name, offset in p.offsets().items()}
        transactions.commit(records, offsets, intake.membership)
        for partition in partitions:
            partition.commit()
        self._reporter.committed(batch, partitions)

    def _check_partition_count(self, batch: list[Applied], count: int) -> None:
        """A record also looks misplaced if its producer has learnt of new partitions before we have."""
        letters = (event for applied in batch for event in applied.events if isinstance(event, DeadLetter))
        if any(letter.reason == "MISPLACED" for letter in letters):
            now = topics.partition_count(self._cluster.require(INPUTS))
            if now != count:
                raise CannotContinue(
                    f"the inputs went from {count} to {now} partitions; run `exdate topics repartition`"
                )

    def _survey(self, intake: Intake, transactions: Transactions) -> None:
        if time.monotonic() - self._surveyed_at > _SURVEY_SECONDS:
            transactions.serve_logs()
            intake.learn_ends()
            self._reporter.surveyed(intake.partitions.values())
            self._surveyed_at = time.monotonic()
