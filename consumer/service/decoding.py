"""A record on its way through the processor. It is decoded once, and only where it is applied."""

from contextlib import suppress
from typing import NamedTuple

from consumer.codec import avro
from consumer.codec.envelope import WATCH, Envelope
from consumer.codec.fast.listing_pattern import match_listing, read_head
from consumer.codec.framing import SCHEMA_ID_HEADER, Codec, Unframed, single_object_header
from consumer.messages.inputs import ALL_INPUTS, AnyInput, Close, Listing
from consumer.messages.isins import checked_isin
from consumer.messages.notes import Watch
from consumer.service.records import Incoming

_ISIN_FIRST = {name: single_object_header(name) + b"\x18" for name in (Close.TOPIC, Listing.TOPIC)}


class Decoded(NamedTuple):
    content: AnyInput | Watch
    listing: Unframed | None = None
    """The bytes of a listing, which are stored as they came."""
    digest: str | None = None


class Delivery:
    def __init__(self, envelope: Envelope, codec: Codec, extra_topics: bool) -> None:
        self.envelope, self.record = envelope, Incoming.inside(envelope)
        self._codec, self._extra_topics = codec, extra_topics
        self.decoded: Decoded | None = None

    def address(self) -> None:
        """To its own ISIN, if it comes straight from an input topic."""
        isin = self._leading_isin() if self._extra_topics else None
        self.envelope = self.envelope._replace(to=isin or self.decode().content.isin)

    def decode(self) -> Decoded:
        self.decoded = self.decoded or self._decode(self.envelope)
        return self.decoded

    def _leading_isin(self) -> str | None:
        """A close or a listing in our own schema begins with it. The rest is validated where it is applied."""
        start, value = _ISIN_FIRST.get(self.envelope.input), self.envelope.value or b""
        if start and value.startswith(start) and SCHEMA_ID_HEADER not in dict(self.envelope.headers):
            with suppress(ValueError):
                return checked_isin(value[len(start) : len(start) + 12].decode())
        return None

    def _decode(self, envelope: Envelope) -> Decoded:
        if envelope.input == WATCH:
            return Decoded(Watch.model_validate_json(envelope.value or b""))
        unframed = self._codec.unframe(envelope.input, envelope.value, envelope.headers)
        if envelope.input != Listing.TOPIC:
            return Decoded(avro.decode(ALL_INPUTS[envelope.input], *unframed))
        # State format 1 has no form for a digest.
        head = read_head(unframed.body) if self._extra_topics and not unframed.writer else None
        listing, digest = (head and match_listing(head)) or (avro.decode(Listing, *unframed), None)
        return Decoded(listing, unframed, digest)
