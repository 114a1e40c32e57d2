"""Applies one record to its partition. Whatever it holds, it ends as events, as a dead letter, or on its way."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple, Self

from consumer.codec import state as stored
from consumer.codec.envelope import WATCH, Envelope, unseal
from consumer.codec.framing import Codec, RegistryUnavailable, SchemaRejected
from consumer.files.rulebooks import latest_date
from consumer.join.apply import Step, retire
from consumer.join.apply import step as apply
from consumer.join.policy import Policy
from consumer.join.recompute import AnyOutput
from consumer.join.records import Record, WithFindings
from consumer.messages.errors import Refusal
from consumer.messages.events import DeadLetter
from consumer.messages.inputs import ALL_INPUTS, Close, Listing
from consumer.messages.restatement import Restatement
from consumer.monitoring.logs import log
from consumer.rules.rulebook import Rulebooks
from consumer.service.dead_letters import dead_letter
from consumer.service.decoding import Decoded, Delivery
from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.fast import store_only
from consumer.service.partition import Partition
from consumer.service.ports import REAL_TIME, Log, Time, now_ms
from consumer.service.queue import Waiting
from consumer.service.records import Incoming, Outgoing
from consumer.service.routing import Router
from consumer.service.topics import MAX_EVENT_BYTES, RELAY


class Applied(NamedTuple):
    input: str
    record: Incoming
    events: Sequence[AnyOutput | DeadLetter]
    outgoing: list[Outgoing]
    fate: Literal["applied", "forwarded", "waiting", "internal"] = "applied"
    """An input counts as applied once, where it ends. A dead letter is such an end."""
    actions: Sequence[WithFindings] = ()
    """Those that it has changed, and the share's findings that have no action."""
    isin: str | None = None

    def once_sent(self) -> Self:
        """Only what the metrics and the log need. A batch's series would take tens of megabytes."""
        if not self.outgoing:
            return self
        events = [e for e in self.events if not isinstance(e, Restatement) or e.revision.count(1) < len(e)]
        return self._replace(events=events, outgoing=[o._replace(values=[None] * len(o.values)) for o in self.outgoing])


class Processor:
    def __init__(
        self,
        codec: Codec,
        rulebooks: Rulebooks,
        max_record_bytes: int,
        holds: bool = True,
        clock: Time = REAL_TIME,
        cluster: Log | None = None,
        approval: bool = False,
    ) -> None:
        self._approval = approval
        self._codec, self._rulebooks, self._limit, self._holds = codec, rulebooks, max_record_bytes, holds
        self._clock, self._router = clock, Router(max_record_bytes, clock, cluster)

    def process(self, partition: Partition, name: str, record: Incoming, in_order: bool = False) -> Applied:
        """`name` is the record's lane. If `in_order`, the record waits for older ones that are on their way."""
        if name != RELAY:
            return self._handle(partition, Envelope("", name.partition("/")[0], *record), must_wait=in_order)
        try:
            envelope = unseal(record.value)
        except Refusal as refusal:
            return self._refuse(partition, Delivery(Envelope("", RELAY, *record), self._codec, True), refusal)
        if not (envelope.is_note or envelope.return_to or envelope.has_returned):
            partition.expect_forwarding(now_ms(self._clock))
        return self._handle(partition, envelope, must_wait=True)

    def release(self, partition: Partition, waiting: Waiting) -> Applied:
        """Its turn has come."""
        envelope = partition.store.envelope(waiting)
        if probes := self._router.probes(partition, waiting, envelope):
            return Applied(envelope.input, Incoming.inside(envelope), [], probes, "waiting")
        applied = self._handle(partition, envelope, has_waited=True)
        partition.store.stage(waiting.isin, waiting.key, None)
        return applied

    def retire(self, partition: Partition, isin: str, cause: Incoming) -> Applied:
        """Let go of the series of a share that is no longer listed."""
        delivery = Delivery(Envelope(isin, WATCH, *cause, is_note=True), self._codec, True)
        return self._encode(partition, delivery, retire(partition.store.of(isin), cause.position))

    def _handle(
        self, partition: Partition, envelope: Envelope, must_wait: bool = False, has_waited: bool = False
    ) -> Applied:
        """Decode, route, apply, encode."""
        delivery = Delivery(envelope, self._codec, partition.extra_topics)
        record = delivery.record
        try:
            if not must_wait and (isin := self._store_if_quiet(partition, envelope, record)):
                return Applied(envelope.input, record, (), [], isin=isin)
            if not envelope.to:
                self._check_size("the record", record.size)
                delivery.address()
            if diverted := self._router.route(partition, delivery.envelope, must_wait, has_waited):
                return Applied(envelope.input, record, [], *diverted)
            return self._encode(partition, delivery, self._apply(partition, delivery))
        except (RegistryUnavailable, Unreachable, CannotContinue):
            raise
        except SchemaRejected as rejected:  # a later version, which only this input's events need
            return self._refuse(partition, delivery, Refusal("INVALID", f"{rejected}, then redrive"))
        except Refusal as refusal:
            return self._refuse(partition, delivery, refusal)
        except Exception as error:  # our own defect. It would strike again after every restart, and hold up the rest.
            log.exception("input could not be processed", source=str(record.position))
            cause = f"exdate failed on this record ({type(error).__name__}); report it with the log, then redrive"
            return self._refuse(partition, delivery, Refusal("INVALID", cause))

    def _apply(self, partition: Partition, delivery: Delivery) -> Step:
        envelope, record, (content, _, digest) = delivery.envelope, delivery.record, delivery.decode()
        extra, quiet = partition.extra_topics, None
        policy = Policy(self._holds and extra, extra, partition.catching_up and extra, self._approval)
        if isinstance(content, Close | Listing) and not envelope.is_note:
            quiet = partition.store.of_quiet(envelope.to, content.date)
        state = partition.store.of(envelope.to) if quiet is None else quiet
        return apply(state, envelope.to, content, record.position, self._rulebooks, self._today(record), policy, digest)

    def _encode(self, partition: Partition, delivery: Delivery, done: Step) -> Applied:
        """Nothing is staged until all is encoded, so a refusal leaves no trace."""
        envelope, decoded, key = delivery.envelope, delivery.decoded, delivery.envelope.to.encode()
        values = {at: None if new is None else self._pack(partition, new, decoded) for at, new in done.changes.items()}
        outgoing = [Outgoing(e.TOPIC, partition.number, key, self._codec.encode_all(e)) for e in done.events]
        if any(len(records.values[0] or b"") > MAX_EVENT_BYTES for records in outgoing):
            raise Refusal("TOO_LARGE", f"one of its events would exceed {MAX_EVENT_BYTES:,} bytes; name fewer products")
        if done.notes:
            outgoing += self._router.notes(partition, done.notes, envelope, decoded and decoded.content)
        for at, value in values.items():
            partition.store.stage(envelope.to, at, value, done.changes[at])
        actions = [changed for changed in done.changes.values() if isinstance(changed, WithFindings)]
        fate: Literal["applied", "internal"] = "internal" if envelope.is_note else "applied"
        return Applied(envelope.input, delivery.record, done.events, outgoing, fate, actions, envelope.to)

    def _store_if_quiet(self, partition: Partition, envelope: Envelope, record: Incoming) -> str | None:
        is_plain = envelope.input in (Close.TOPIC, Listing.TOPIC) and not (envelope.is_note or envelope.return_to)
        if not (is_plain and partition.extra_topics and record.size < self._limit // 2):
            return None
        body, writer = self._codec.unframe(envelope.input, record.value, record.headers)
        if writer:
            return None
        if envelope.input == Close.TOPIC:
            return store_only.store_close(partition, record, body, self._today(record))
        return store_only.store_listing(partition, record, body, self._today(record), self._rulebooks.venues)

    def _today(self, record: Incoming) -> date:
        """The record's own time decides what is in the future, so a backlog is judged as it would have been live."""
        sent_at = min(record.timestamp_ms / 1000, self._clock.time()) if record.timestamp_ms > 0 else self._clock.time()
        return latest_date(self._rulebooks, int(sent_at))

    def _pack(self, partition: Partition, changed: Record, decoded: Decoded | None) -> bytes:
        as_it_came = (
            decoded and changed is decoded.content and decoded.listing and stored.pack_as_it_came(*decoded.listing)
        )
        value = as_it_came or stored.pack(changed, partition.extra_topics)
        self._check_size("the state that it needs", len(value))
        return value

    def _refuse(self, partition: Partition, delivery: Delivery, refusal: Refusal) -> Applied:
        envelope, record, content = delivery.envelope, delivery.record, delivery.decoded and delivery.decoded.content
        letter = dead_letter(record, refusal, content, envelope.to if envelope.is_note else None)
        key = letter.isin.encode() if letter.isin else None
        outgoing = [Outgoing(letter.TOPIC, partition.number, key, [self._codec.encode(letter)])]
        is_input = envelope.input in ALL_INPUTS and not envelope.is_note
        return Applied(envelope.input, record, [letter], outgoing, "applied" if is_input else "internal")

    def _check_size(self, what: str, size: int) -> None:
        if size > self._limit:
            raise Refusal("TOO_LARGE", f"{what} has {size:,} bytes, and EXDATE_MAX_RECORD_BYTES is {self._limit:,}")
