"""Applies one record to its partition. Whatever it holds, it ends as events, as a dead letter, or on its way."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple, Self

from consumer.codec import avro
from consumer.codec import state as stored
from consumer.codec.envelope import WATCH, Envelope, unseal
from consumer.codec.fast.listing_pattern import match_listing, read_head
from consumer.codec.framing import Codec, RegistryUnavailable, SchemaRejected, Unframed
from consumer.files.rulebooks import latest_date
from consumer.join.apply import Step, retire
from consumer.join.apply import step as apply
from consumer.join.policy import Policy
from consumer.join.recompute import AnyOutput
from consumer.join.state import ActionRecord, Record
from consumer.messages.errors import Refusal
from consumer.messages.events import DeadLetter
from consumer.messages.inputs import ALL_INPUTS, AnyInput, Close, Listing
from consumer.messages.notes import Watch
from consumer.messages.restatement import Restatement
from consumer.monitoring.logs import log
from consumer.rules.rulebook import Rulebooks
from consumer.service import routing
from consumer.service.dead_letters import dead_letter
from consumer.service.errors import CannotContinue
from consumer.service.fast import store_only
from consumer.service.partition import Partition
from consumer.service.ports import REAL_TIME, Time, now_ms
from consumer.service.records import Incoming, Outgoing
from consumer.service.topics import MAX_EVENT_BYTES, RELAY


class Applied(NamedTuple):
    input: str
    record: Incoming
    events: Sequence[AnyOutput | DeadLetter]
    outgoing: list[Outgoing]
    fate: Literal["applied", "forwarded", "waiting", "internal"] = "applied"
    """An input counts as applied once, where it ends. A dead letter is such an end."""
    actions: Sequence[ActionRecord] = ()
    """Those that it has changed."""
    isin: str | None = None

    def once_sent(self) -> Self:
        """Only what the metrics and the log need. A batch's series would take tens of megabytes."""
        if not self.outgoing:
            return self
        events = [e for e in self.events if not isinstance(e, Restatement) or e.revision.count(1) < len(e)]
        return self._replace(events=events, outgoing=[o._replace(values=[None] * len(o.values)) for o in self.outgoing])


class Decoded(NamedTuple):
    content: AnyInput | Watch
    listing: Unframed | None = None
    """The bytes of a listing, which are stored as they came."""
    digest: str | None = None


class Processor:
    def __init__(
        self, codec: Codec, rulebooks: Rulebooks, max_record_bytes: int, holds: bool = True, clock: Time = REAL_TIME
    ) -> None:
        self._clock = clock
        self._codec, self._rulebooks, self._limit, self._holds = codec, rulebooks, max_record_bytes, holds

    def process(self, partition: Partition, name: str, record: Incoming, in_order: bool = False) -> Applied:
        """`name` is the record's lane. If `in_order`, the record waits for older ones that are on their way."""
        if name != RELAY:
            return self._handle(partition, Envelope("", name.partition("/")[0], *record), in_order)
        try:
            envelope = unseal(record.value)
        except Refusal as refusal:
            return self._refuse(partition, Envelope("", RELAY, *record), refusal, None)
        if not (envelope.is_note or envelope.return_to or envelope.has_returned):
            routing.expect_forwarding(partition, now_ms(self._clock))
            in_order = True
        return self._handle(partition, envelope, in_order)

    def release(self, partition: Partition) -> Applied:
        """Apply the record that has waited longest."""
        waiting = partition.store.longest_waiting()
        assert waiting
        applied = self._handle(partition, unseal(stored.unpack_waiting(waiting[2])), in_order=False)
        partition.store.stage(*waiting[:2], None)
        return applied

    def retire(self, partition: Partition, isin: str, cause: Incoming) -> Applied:
        """Let go of the series of a share that is no longer listed."""
        done = retire(partition.store.of(isin), cause.position)
        return self._stage(partition, Envelope(isin, WATCH, *cause, is_note=True), cause, done, None)

    def _handle(self, partition: Partition, envelope: Envelope, in_order: bool) -> Applied:
        decoded: Decoded | None = None
        record = routing.original(envelope)
        try:
            if not in_order and (isin := self._store_if_quiet(partition, envelope, record)):
                return Applied(envelope.input, record, (), [], isin=isin)
            if not envelope.to:
                self._check_size("the record", record.size)
                decoded = self._read_isin(partition, envelope, in_order)
                envelope = Envelope(
                    decoded.content.isin if decoded else routing.peek_isin(envelope) or "", *envelope[1:]
                )
            if on_its_way := routing.pass_along(partition, envelope, in_order, self._limit, now_ms(self._clock)):
                return Applied(envelope.input, record, [], *on_its_way)
            decoded = decoded or self._decode(partition, envelope)
            if detour := routing.detour(partition, envelope, decoded.content, self._limit):
                return Applied(envelope.input, record, [], [detour], "waiting")
            return self._stage(partition, envelope, record, self._step(partition, envelope, record, decoded), decoded)
        except (RegistryUnavailable, CannotContinue):
            raise
        except SchemaRejected as rejected:  # a later version, which only this input's events need
            return self._refuse(partition, envelope, Refusal("INVALID", f"{rejected}, then redrive"), decoded)
        except Refusal as refusal:
            return self._refuse(partition, envelope, refusal, decoded)
        except Exception as error:  # our own defect. It would strike again after every restart, and hold up the rest.
            log.exception("input could not be processed", source=str(record.position))
            cause = f"exdate failed on this record ({type(error).__name__}); report it with the log, then redrive"
            return self._refuse(partition, envelope, Refusal("INVALID", cause), decoded)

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

    def _read_isin(self, partition: Partition, envelope: Envelope, in_order: bool) -> Decoded | None:
        """Decode the input, unless it is only passing through and its ISIN can be had without."""
        may_pass_through = partition.extra_topics and (in_order or not routing.is_keyed_for(partition, envelope))
        return None if may_pass_through and routing.peek_isin(envelope) else self._decode(partition, envelope)

    def _decode(self, partition: Partition, envelope: Envelope) -> Decoded:
        if envelope.input == WATCH:
            return Decoded(Watch.model_validate_json(envelope.value or b""))
        unframed = self._codec.unframe(envelope.input, envelope.value, envelope.headers)
        if envelope.input != Listing.TOPIC:
            return Decoded(avro.decode(ALL_INPUTS[envelope.input], *unframed))
        # State format 1 has no form for a digest.
        head = read_head(unframed.body) if partition.extra_topics and not unframed.writer else None
        listing, digest = (head and match_listing(head)) or (avro.decode(Listing, *unframed), None)
        return Decoded(listing, unframed, digest)

    def _today(self, record: Incoming) -> date:
        """The record's own time decides what is in the future, so a backlog is judged as it would have been live."""
        sent_at = min(record.timestamp_ms / 1000, self._clock.time()) if record.timestamp_ms > 0 else self._clock.time()
        return latest_date(self._rulebooks, int(sent_at))

    def _step(self, partition: Partition, envelope: Envelope, record: Incoming, decoded: Decoded) -> Step:
        today, extra = self._today(record), partition.extra_topics
        policy = Policy(self._holds and extra, extra, partition.catching_up and extra)
        content, quiet = decoded.content, None
        if isinstance(content, Close | Listing) and not envelope.is_note:
            quiet = partition.store.of_quiet(envelope.to, content.date)
        state = partition.store.of(envelope.to) if quiet is None else quiet
        return apply(state, envelope.to, content, record.position, self._rulebooks, today, policy, decoded.digest)

    def _stage(
        self, partition: Partition, envelope: Envelope, record: Incoming, done: Step, decoded: Decoded | None
    ) -> Applied:
        """Nothing is staged until all is computed and encoded, so a refusal leaves no trace."""
        values = {at: None if new is None else self._pack(partition, new, decoded) for at, new in done.changes.items()}
        outgoing = self._encode(partition, envelope, done, decoded) if done.events or done.notes else []
        for at, value in values.items():
            partition.store.stage(envelope.to, at, value, done.changes[at])
        actions = [changed for changed in done.changes.values() if type(changed) is ActionRecord]
        fate: Literal["applied", "internal"] = "internal" if envelope.is_note else "applied"
        return Applied(envelope.input, record, done.events, outgoing, fate, actions, envelope.to)

    def _pack(self, partition: Partition, changed: Record, decoded: Decoded | None) -> bytes:
        as_it_came = (
            decoded and changed is decoded.content and decoded.listing and stored.pack_as_it_came(*decoded.listing)
        )
        value = as_it_came or stored.pack(changed, partition.extra_topics)
        self._check_size("the state that it needs", len(value))
        return value

    def _encode(self, partition: Partition, envelope: Envelope, done: Step, decoded: Decoded | None) -> list[Outgoing]:
        key, content = envelope.to.encode(), decoded and decoded.content
        outgoing = [Outgoing(e.TOPIC, partition.number, key, self._codec.encode_all(e)) for e in done.events]
        if any(len(records.values[0] or b"") > MAX_EVENT_BYTES for records in outgoing):
            raise Refusal("TOO_LARGE", f"one of its events would exceed {MAX_EVENT_BYTES:,} bytes; name fewer products")
        return outgoing + [routing.send_note(partition, note, envelope, content, self._limit) for note in done.notes]

    def _refuse(self, partition: Partition, envelope: Envelope, refusal: Refusal, decoded: Decoded | None) -> Applied:
        record = routing.original(envelope)
        letter = dead_letter(
            record, refusal, decoded.content if decoded else None, envelope.to if envelope.is_note else None
        )
        key = letter.isin.encode() if letter.isin else None
        outgoing = [Outgoing(letter.TOPIC, partition.number, key, [self._codec.encode(letter)])]
        is_input = envelope.input in ALL_INPUTS and not envelope.is_note
        return Applied(envelope.input, record, [letter], outgoing, "applied" if is_input else "internal")

    def _check_size(self, what: str, size: int) -> None:
        if size > self._limit:
            raise Refusal("TOO_LARGE", f"{what} has {size:,} bytes, and EXDATE_MAX_RECORD_BYTES is {self._limit:,}")
