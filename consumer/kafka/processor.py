"""Applies one record to its partition. Whatever it holds, it ends as events, as a dead letter, or on its way."""

import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

from consumer.codec import avro
from consumer.codec import state as stored
from consumer.codec.envelope import WATCH, Envelope, unseal
from consumer.codec.framing import Codec, RegistryUnavailable, SchemaRejected
from consumer.codec.skim import skim_head, skim_listing
from consumer.files.rulebooks import latest_date
from consumer.join.apply import Step, retire
from consumer.join.apply import step as apply
from consumer.join.policy import Policy
from consumer.join.settle import AnyOutput
from consumer.join.state import ActionRecord, ListingKey, Record
from consumer.kafka.dead_letters import dead_letter
from consumer.kafka.errors import CannotContinue
from consumer.kafka.partition import Partition
from consumer.kafka.records import Incoming, Outgoing
from consumer.kafka.relay import routing
from consumer.kafka.topics import MAX_EVENT_BYTES, RELAY
from consumer.messages.errors import Refusal
from consumer.messages.events import DeadLetter
from consumer.messages.inputs import ALL_INPUTS, AnyInput, Close, Listing
from consumer.messages.notes import Watch
from consumer.monitoring.logs import log
from consumer.rules.rulebook import Rulebooks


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


class Processor:
    def __init__(self, codec: Codec, rulebooks: Rulebooks, max_record_bytes: int, holds: bool = True) -> None:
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
            routing.expect_forwarding(partition)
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
        return self._stage(partition, Envelope(isin, WATCH, *cause, is_note=True), None, done, None)

    def _handle(self, partition: Partition, envelope: Envelope, in_order: bool) -> Applied:
        content: AnyInput | Watch | None = None
        try:
            if not envelope.to:
                self._check_size("the record", routing.original(envelope).size)
                content = self._read_isin(partition, envelope, in_order)
                envelope = envelope._replace(to=content.isin if content else routing.peek_isin(envelope) or "")
            if on_its_way := routing.pass_along(partition, envelope, in_order, self._limit):
                return Applied(envelope.input, routing.original(envelope), [], *on_its_way)
            content = content or self._decode(partition, envelope)
            if detour := routing.detour(partition, envelope, content, self._limit):
                return Applied(envelope.input, routing.original(envelope), [], [detour], "waiting")
            return self._apply(partition, envelope, content)
        except (RegistryUnavailable, CannotContinue):
            raise
        except SchemaRejected as rejected:  # a later version, which only this input's events need
            return self._refuse(partition, envelope, Refusal("INVALID", f"{rejected}, then redrive"), content)
        except Refusal as refusal:
            return self._refuse(partition, envelope, refusal, content)
        except Exception as error:  # our own defect. It would strike again after every restart, and hold up the rest.
            log.exception("input could not be processed", source=str(routing.original(envelope).position))
            cause = f"exdate failed on this record ({type(error).__name__}); report it with the log, then redrive"
            return self._refuse(partition, envelope, Refusal("INVALID", cause), content)

    def _read_isin(self, partition: Partition, envelope: Envelope, in_order: bool) -> AnyInput | Watch | None:
        """Decode the input, unless it is only passing through and its ISIN can be had without."""
        may_pass_through = partition.extra_topics and (in_order or not routing.is_keyed_for(partition, envelope))
        return None if may_pass_through and routing.peek_isin(envelope) else self._decode(partition, envelope)

    def _decode(self, partition: Partition, envelope: Envelope) -> AnyInput | Watch:
        if envelope.input == WATCH:
            return Watch.model_validate_json(envelope.value or b"")
        body, writer = self._codec.unframe(envelope.input, envelope.value, envelope.headers)
        if envelope.input == Listing.TOPIC and writer is None and not envelope.is_note and (head := skim_head(body)):
            state = partition.store.of_quiet(head["isin"], head["date"])
            is_news = state is not None and ListingKey(head["venue"], head["product"], head["date"]) not in state
            if is_news and (skimmed := skim_listing(body, head)):  # it is stored as it came, and nothing reads it now
                return skimmed
        return avro.decode(ALL_INPUTS[envelope.input], body, writer)

    def _apply(self, partition: Partition, envelope: Envelope, content: AnyInput | Watch) -> Applied:
        # The record's own time decides what is in the future, so that a backlog is judged as it would have been live.
        sent_at = min(envelope.timestamp_ms / 1000, time.time()) if envelope.timestamp_ms > 0 else time.time()
        today, extra = latest_date(self._rulebooks, int(sent_at)), partition.extra_topics
        policy = Policy(self._holds and extra, extra, partition.catching_up and extra)
        position = routing.original(envelope).position
        quiet = None
        if isinstance(content, Close | Listing) and not envelope.is_note:
            quiet = partition.store.of_quiet(envelope.to, content.date)
        state = partition.store.of(envelope.to) if quiet is None else quiet
        done = apply(state, envelope.to, content, position, self._rulebooks, today, policy)
        as_it_came = None
        if envelope.input == "listed-series":
            body, writer = self._codec.unframe(envelope.input, envelope.value, envelope.headers)
            as_it_came = stored.pack_as_it_came(body, writer)
        return self._stage(partition, envelope, content, done, as_it_came)

    def _stage(
        self, partition: Partition, envelope: Envelope, content: object, done: Step, as_it_came: bytes | None
    ) -> Applied:
        """Nothing is staged until all is computed and encoded, so a refusal leaves no trace."""

        def pack(changed: Record) -> bytes:
            value = as_it_came if as_it_came and changed is content else stored.pack(changed, partition.extra_topics)
            self._check_size("the state that it needs", len(value))
            return value

        isin, key = envelope.to, envelope.to.encode()
        values = {at: None if changed is None else pack(changed) for at, changed in done.changes.items()}
        outgoing = [Outgoing(e.TOPIC, partition.number, key, self._codec.encode_all(e)) for e in done.events]
        if any(len(records.values[0] or b"") > MAX_EVENT_BYTES for records in outgoing):
            raise Refusal("TOO_LARGE", f"one of its events would exceed {MAX_EVENT_BYTES:,} bytes; name fewer products")
        outgoing += [routing.send_note(partition, note, envelope, content, self._limit) for note in done.notes]
        for at, value in values.items():
            partition.store.stage(isin, at, value)
        actions = [changed for changed in done.changes.values() if isinstance(changed, ActionRecord)]
        fate: Literal["applied", "internal"] = "internal" if envelope.is_note else "applied"
        return Applied(envelope.input, routing.original(envelope), done.events, outgoing, fate, actions, isin)

    def _refuse(
        self, partition: Partition, envelope: Envelope, refusal: Refusal, content: AnyInput | Watch | None
    ) -> Applied:
        record = routing.original(envelope)
        letter = dead_letter(record, refusal, content, envelope.to if envelope.is_note else None)
        key = letter.isin.encode() if letter.isin else None
        outgoing = [Outgoing(letter.TOPIC, partition.number, key, [self._codec.encode(letter)])]
        is_input = envelope.input in ALL_INPUTS and not envelope.is_note
        return Applied(envelope.input, record, [letter], outgoing, "applied" if is_input else "internal")

    def _check_size(self, what: str, size: int) -> None:
        if size > self._limit:
            raise Refusal("TOO_LARGE", f"{what} has {size:,} bytes, and EXDATE_MAX_RECORD_BYTES is {self._limit:,}")
