"""The loop: fetch, apply a batch, commit it in one transaction."""

from collections.abc import Iterable
from datetime import UTC, datetime
from functools import partial

from consumer.codec.framing import Codec
from consumer.codec.offset_metadata import OffsetMetadata
from consumer.files.rulebooks import load_rulebooks
from consumer.messages.events import DeadLetter
from consumer.monitoring.agenda import Agenda
from consumer.monitoring.health import Health
from consumer.monitoring.metrics import Metrics
from consumer.monitoring.watchlist import Watchlist
from consumer.service.batch import Batcher
from consumer.service.errors import Aborted, InDoubt, Unreachable
from consumer.service.intake import Intake
from consumer.service.partition import Partition
from consumer.service.ports import REAL_TIME, Clients, Time
from consumer.service.processor import Applied, Processor
from consumer.service.pulse import Pulse
from consumer.service.reporter import Reporter
from consumer.service.topics import STATE, partition_count
from consumer.service.watermark import Watermark
from consumer.settings import Settings

_SURVEY_SECONDS = 2
_LOOK_AROUND_SECONDS = 5
_RECOMMIT_SECONDS = 3600

_Done = tuple[Partition, Applied]


class Replica:
    def __init__(self, settings: Settings, codec: Codec, clock: Time = REAL_TIME, librdkafka: str = "") -> None:
        rulebooks, holds = load_rulebooks(settings.rulebooks), settings.checks == "hold"
        self.health, self.metrics = Health(clock.monotonic), Metrics(rulebooks.venues, librdkafka)
        self.pulse = Pulse(self.health, self.metrics, clock)
        agenda = Agenda(self.metrics, rulebooks, settings.deadline_time)
        self._reporter = Reporter(self.metrics, self.health, agenda, Watchlist(self.metrics, holds), clock)
        approval = settings.approval == "required"
        self._processor = partial(
            Processor, codec, rulebooks, settings.max_record_bytes, holds, clock, approval=approval
        )
        zones = {rulebook.venue: rulebook.timezone for rulebook in rulebooks}
        self._metadata = OffsetMetadata(
            holds=holds,
            approval=approval,
            deadline_time=settings.deadline_time,
            zones=zones,
            deadline_times=rulebooks.deadline_times,
        )

    def start(self, clients: Clients) -> "Loop":
        return Loop(clients, self._processor(clients.log), self.pulse, self._reporter, self._metadata)


class Loop:
    def __init__(
        self, clients: Clients, processor: Processor, pulse: Pulse, reporter: Reporter, metadata: OffsetMetadata
    ) -> None:
        self._cluster, self._settings, self._clock = clients.log, clients.log.settings, pulse.clock
        self._pulse, self._reporter, self._metadata = pulse, reporter, metadata
        self._watermark = Watermark(clients.log, pulse.clock)
        self._batcher = Batcher(self._settings, processor, self._watermark, pulse)
        self._writer = clients.writer(pulse.wait)
        self.intake = Intake(clients, pulse, reporter)
        self._was_aborted = False
        self._committed_at: dict[int, float] = {}
        self._surveyed_at, self._looked_around_at = 0.0, pulse.clock.monotonic()

    def close(self) -> None:
        self.intake.close()

    def turn(self) -> None:
        intake = self.intake
        try:
            self._writer.open()
            busy = self._batcher.has_work(intake)
            is_waiting = self._watermark.is_urgent(intake.partitions.values())
            intake.fetch(0 if busy else 0.02 if is_waiting else 0.1, 1 if busy else self._settings.batch_inputs)
            self._watermark.advance(intake.partitions.values(), intake.layout)
            batch = self._send(self._batcher.batch(intake))
            self._commit(batch)
            self._was_aborted = self._was_aborted and not batch
            self._survey()
        except Aborted as cause:
            self._was_aborted = True
            self._reporter.aborted(cause)
            self._roll_back()
            if isinstance(cause, InDoubt):
                intake.doubt()
                self._cluster.renew()  # a broker has probably gone, and asking it would cost a whole timeout
            self._pulse.rest(0.1)
        except Unreachable:
            self._roll_back()
            self._cluster.renew()
            raise
        finally:
            self._writer.abandon()

    def _send(self, batch: Iterable[_Done]) -> list[_Done]:
        """Each input's events travel while the next is applied.

        A slow input then counts against the transaction's timeout. So after an abort, the whole batch is applied first.
        """
        sent = []
        for partition, applied in list(batch) if self._was_aborted else batch:
            if applied.outgoing:
                self._writer.send(applied.outgoing)
            sent.append((partition, applied.once_sent()))
        return sent

    def _roll_back(self) -> None:
        """Whatever was not committed is applied again."""
        for partition in self.intake.partitions.values():
            partition.roll_back()

    def _commit(self, batch: list[_Done]) -> None:
        """Partitions that have applied nothing, but have something to tell the group, share the transaction."""
        busy = {partition.number for partition, _ in batch}
        partitions = [one for number, one in self.intake.partitions.items() if number in busy or self._has_news(one)]
        if not partitions:
            return
        done = [applied for _, applied in batch]
        if any(isinstance(event, DeadLetter) and event.reason == "MISPLACED" for one in done for event in one.events):
            # A record also looks misplaced if its producer has learnt of new partitions before we have.
            partition_count(
                self._cluster.require(self.intake.layout.inputs(extra_topics=False))
                | {STATE: self.intake.layout.topics[STATE]}
            )
        records = [outgoing for partition in partitions for outgoing in partition.state_records()]
        for partition, applied in batch:
            partition.note_open(applied.actions, committed=False)
        for partition in partitions:
            partition.announce(self._metadata, datetime.fromtimestamp(self._clock.time(), UTC).date())
        offsets = {place: at for partition in partitions for place, at in partition.group_offsets().items()}
        self._writer.commit(records, offsets, self.intake.membership)
        for partition in partitions:
            partition.commit()
            self._committed_at[partition.number] = self._clock.monotonic()
        for partition, applied in batch:
            partition.note_open(applied.actions, committed=True)
        self._reporter.committed(done, partitions)

    def _has_news(self, partition: Partition) -> bool:
        """Kafka forgets an offset that nobody has committed for a week, so one that stands still is committed again."""
        now = self._clock.monotonic()
        if now - self._committed_at.setdefault(partition.number, now) > _RECOMMIT_SECONDS:
            return True
        return partition.is_ahead_of_the_group or not partition.has_announced(self._metadata)

    def _survey(self) -> None:
        if self._clock.monotonic() - self._surveyed_at < _SURVEY_SECONDS:
            return
        self._surveyed_at = self._clock.monotonic()
        self._writer.serve_logs()
        self.intake.survey()
        self._reporter.surveyed(self.intake.partitions.values(), self.intake.transactions)
        if self._clock.monotonic() - self._looked_around_at > _LOOK_AROUND_SECONDS:
            self._looked_around_at = self._clock.monotonic()
            self.intake.look_around()
