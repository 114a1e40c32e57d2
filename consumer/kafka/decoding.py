"""Decodes a record, and of a listing no more than its share's state needs."""

from typing import NamedTuple

from consumer.codec import avro
from consumer.codec.chains import Head
from consumer.codec.envelope import WATCH, Envelope
from consumer.codec.framing import Codec, Unframed
from consumer.codec.skim import Skimmed, skim_head, skim_listing
from consumer.join.state import ListingKey
from consumer.kafka.partition import Partition
from consumer.messages.inputs import ALL_INPUTS, AnyInput, Listing
from consumer.messages.notes import Watch


class Decoded(NamedTuple):
    content: AnyInput | Watch
    listing: Unframed | None = None
    """The bytes of a listing, which are stored as they came."""
    digest: str | None = None


def decode(codec: Codec, partition: Partition, envelope: Envelope) -> Decoded:
    if envelope.input == WATCH:
        return Decoded(Watch.model_validate_json(envelope.value or b""))
    unframed = codec.unframe(envelope.input, envelope.value, envelope.headers)
    if envelope.input != Listing.TOPIC:
        return Decoded(avro.decode(ALL_INPUTS[envelope.input], *unframed))
    head = None if unframed.writer or envelope.is_note else skim_head(unframed.body)
    if head and (skimmed := _skim(partition, head)):
        return Decoded(skimmed.listing, unframed, skimmed.digest if partition.extra_topics else None)
    return Decoded(avro.decode(Listing, *unframed), unframed)


def _skim(partition: Partition, head: Head) -> Skimmed | None:
    fields = head.fields
    quiet = partition.store.of_quiet(fields["isin"], fields["date"])
    with_series = quiet is None or ListingKey(fields["venue"], fields["product"], fields["date"]) in quiet
    if with_series and not partition.extra_topics:  # state format 1 has no form for a column that is still encoded
        return None
    return skim_listing(head, with_series)
