"""Nearly all input is a quiet share's first close or listing of a day, and all that the join does with it is store it.

This does the same without building a model. It leaves anything else to the join, and a property test holds it to that.
"""

from collections.abc import Collection
from datetime import date
from typing import Any

from consumer.codec import state as stored
from consumer.codec.avro import read_close_fields
from consumer.codec.fast.listing_changes import only_comes_and_goes
from consumer.codec.fast.listing_pattern import Outline, match_outline, read_head
from consumer.join.keys import ChainKey, CloseKey, Key, ListingKey
from consumer.join.retention import CLOSES_KEPT_WHILE_CATCHING_UP, DAYS_KEPT, too_old
from consumer.service.partition import Partition
from consumer.service.records import Incoming, partition_of


def store_close(partition: Partition, record: Incoming, body: bytes, today: date) -> str | None:
    """Its ISIN, if it has been stored."""
    if not (close := read_close_fields(body)) or close["status"] != "OFFICIAL":
        return None
    key = CloseKey(close["market"], close["date"])
    if (kept := _kept_beside(partition, close["isin"], key, today)) is None:
        return None
    value = stored.pack_fields({"close": close, "source": _source("close", close["revision"], record)})
    return _store(partition, close["isin"], kept, {key: value})


def store_listing(
    partition: Partition, record: Incoming, body: bytes, today: date, venues: Collection[str]
) -> str | None:
    if not (head := read_head(body)) or (listing := head.fields)["venue"] not in venues:
        return None
    key = ListingKey(listing["venue"], listing["product"], listing["date"])
    if (kept := _kept_beside(partition, listing["isin"], key, today)) is None or not (outline := match_outline(head)):
        return None
    if not _is_unremarkable(partition, listing["isin"], key, kept, outline):
        return None
    source = _source(f"listing {key.product}", listing["revision"], record)
    facts = {"has_open_interest": outline.has_open_interest, "has_lepos": outline.has_lepos, "digest": outline.digest}
    value = stored.pack_fields({"type": listing["type"], "source": source, **facts})
    return _store(partition, listing["isin"], kept, {key: value, ChainKey(*key[:3]): stored.pack_listing(body)})


def _kept_beside(partition: Partition, isin: str, key: CloseKey | ListingKey, today: date) -> Collection[Key] | None:
    """The keys that no finished action needs. None unless the input need only be stored."""
    if key.day > today or partition_of(isin, partition.count) != partition.number:
        return None
    quiet = partition.store.of_quiet(isin, key.day)
    return None if quiet is None or key in quiet else quiet


def _is_unremarkable(partition: Partition, isin: str, key: ListingKey, kept: Collection[Key], outline: Outline) -> bool:
    """Whether it is the product's newest listing, and `UNANNOUNCED` can find nothing in it."""
    venue, product, day, _ = key
    days = [one.day for one in kept if type(one) is ChainKey and one.product == product and one.venue == venue]
    if not days:
        return True
    if (since := max(days)) > day:
        return False
    if outline.digest.encode() in (partition.store.packed(isin, ListingKey(venue, product, since)) or b""):
        return True
    body = stored.listing_body(partition.store.packed(isin, ChainKey(venue, product, since)) or b"")
    previous = read_head(body) if body else None
    return previous is not None and only_comes_and_goes(previous, outline.rows, day)


def _source(name: str, revision: int, record: Incoming) -> dict[str, Any]:
    return {
        "input": name,
        "revision": revision,
        "topic": record.topic,
        "partition": record.partition,
        "offset": record.offset,
    }


def _store(partition: Partition, isin: str, kept: Collection[Key], values: dict[Key, bytes]) -> str:
    gone = too_old([*kept, *values], CLOSES_KEPT_WHILE_CATCHING_UP if partition.catching_up else DAYS_KEPT)
    for key, value in values.items():
        partition.store.stage(isin, key, value)
    for key in gone:
        partition.store.stage(isin, key, None)
    return isin
