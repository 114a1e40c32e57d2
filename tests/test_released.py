"""What has been released keeps working. Files in released/ are only ever added to."""

import base64
import json
from decimal import Decimal
from pathlib import Path

import avro.schema
import pytest
from avro.compatibility import ReaderWriterCompatibilityChecker, SchemaCompatibilityType

import exdate
from consumer.codec.envelope import unseal
from consumer.codec.framing import Codec
from consumer.codec.schemas import Schema, schema_of, versions_of
from consumer.codec.state import CHECKPOINT_KEY, unpack_checkpoint
from consumer.join.policy import FULL
from consumer.kafka.records import Incoming
from consumer.messages.events import ALL_EVENTS, AdjustedSeries
from consumer.messages.inputs import ALL_INPUTS, Close
from consumer.messages.notes import Watch
from tests.support.build import EX, ISIN, OTHER_ISIN, action, close, day, future, listing, option
from tests.support.memory_log import MemoryLog
from tests.support.offline import Offline
from tests.support.surface import public_names

RELEASED = Path(__file__).parent / "released"


def lines(name):
    return list(map(json.loads, (RELEASED / name).read_text().splitlines()))


def state(name):
    return {line["key"].encode(): base64.b64decode(line["value"]) for line in lines(name)}


SCHEMAS = {line["topic"]: json.dumps(line["schema"]) for line in lines("schemas-1.jsonl")}


def can_read(reader, writer):
    found = ReaderWriterCompatibilityChecker().get_compatibility(avro.schema.parse(reader), avro.schema.parse(writer))
    return found.compatibility == SchemaCompatibilityType.compatible


def meanings(layout, path=""):
    """Avro's own rules overlook a changed scale or logical type, which moves the decimal point."""
    names = layout.names or [""] * len(layout.parts)
    inner = (meanings(part, f"{path}.{name}") for name, part in zip(names, layout.parts, strict=True))
    return {(path, layout.logical_type, layout.scale)}.union(*inner)


def breaks(old, new):
    same_meanings = meanings(Schema(old).layout) <= meanings(Schema(new).layout)
    return not (can_read(old, new) and can_read(new, old) and same_meanings)


@pytest.mark.parametrize("topic", SCHEMAS)
def test_released_readers_and_writers_resolve_todays_schema(topic):
    assert not any(breaks(SCHEMAS[topic], version.text) for version in versions_of(topic))


@pytest.mark.parametrize("topic", SCHEMAS)
def test_the_single_object_fingerprint_stays(topic):
    """With no registry, a released reader knows one fingerprint. So even a compatible change has to be opt-in."""
    assert Schema(SCHEMAS[topic]).fingerprint == schema_of(topic).fingerprint


@pytest.mark.parametrize("line", lines("schemas-2.jsonl"), ids=lambda line: line["topic"])
def test_version_2_stays_as_it_is(line):
    text = json.dumps(line["schema"])
    (same,) = [one for one in versions_of(line["topic"]) if one.fingerprint == Schema(text).fingerprint]
    assert not breaks(text, same.text)


@pytest.mark.parametrize(
    ("old", "new", "broken"),
    [
        ('"scale": 10', '"scale": 8', True),
        ('"name": "price"', '"name": "close"', True),
        ('"type": "int", "default": 1', '"type": "long", "default": 1', True),
        ('"fields": [', '"fields": [{"name": "desk", "type": "string"}, ', True),
        ('"fields": [', '"fields": [{"name": "desk", "type": "string", "default": ""}, ', False),
        ('"PRELIMINARY"]', '"PRELIMINARY", "INDICATIVE"]', False),
    ],
)
def test_the_check_tells_a_break_from_an_addition(old, new, broken):
    released = SCHEMAS["closing-prices"]
    assert old in released and breaks(released, released.replace(old, new)) == broken


def contains(whole, part):
    return all(contains(whole[name], part[name]) for name in part) if isinstance(part, dict) else whole == part


@pytest.mark.parametrize("path", sorted(RELEASED.glob("records-*.jsonl")), ids=lambda path: path.stem)
def test_released_records_open_whole_and_keep_their_schema(path):
    for line in lines(path.name):
        message = Codec().decode((ALL_INPUTS | ALL_EVENTS)[line["topic"]], base64.b64decode(line["value"]))
        assert contains(message.model_dump(mode="json"), line["fields"])
        assert Codec().encode(message) == base64.b64decode(line["value"])


def test_state_of_format_1_opens_whole_and_goes_on_where_it_left_off():
    service = Offline(state("state-1.jsonl"))
    store = service.partition.store
    assert unpack_checkpoint(service.topic[CHECKPOINT_KEY]).entries == store.entries == 8
    assert len([store.decode(isin, key) for isin, key, _ in store.items()]) == 8

    notice = action(products=[{"code": "OPT", "standard_size": 100}, {"code": "FUT", "successor_code": "FUT2"}])
    assert service.feed(notice, close(), listing(future()), close(date=day(-1))) == []
    corrected = service.feed(close(20, revision=2), listing(option(), option("P", right="PUT"), revision=3))
    assert [(e.before.series_id, e.revision, e.after.strike) for e in corrected if isinstance(e, AdjustedSeries)] == [
        ("C40", 2, Decimal(20)),
        ("F1", 2, None),
        ("P", 3, Decimal(20)),  # it had been published, and reversed
    ]
    assert (
        service.feed(listing(option(strike=20, contract_size=200), date=EX), close(30, revision=3))[-1].reason
        == "TOO_LATE"
    )


def test_state_of_format_2_opens_whole_and_goes_on_where_it_left_off():
    service = Offline(state("state-2.jsonl"), policy=FULL)
    store, checkpoint = service.partition.store, unpack_checkpoint(service.topic[CHECKPOINT_KEY])
    assert checkpoint.extra_topics and checkpoint.entries == store.entries == 9
    opened = {(isin, key.kind): store.decode(isin, key) for isin, key, _ in store.items() if key.kind != "waiting"}
    (finding,) = opened[ISIN, "action"].review.findings
    assert (finding.check, finding.status, finding.by) == ("CLOSE_JUMP", "ACCEPTED", "desk")
    assert opened[OTHER_ISIN, "watch"].market == "XETR"
    assert store.envelope(store.queue.oldest()).headers == [("origin", b"vendor")]

    corrected = service.feed(listing(option(), option("P", 45, right="PUT"), option("C50", 50), revision=2))
    series = [(e.before.series_id, e.revision, e.after.strike) for e in corrected if isinstance(e, AdjustedSeries)]
    assert series == [("P", 2, 36)]


def test_a_day_stored_without_the_join_opens_whole_and_serves_a_later_notice():
    service = Offline(state("state-2-routine.jsonl"), policy=FULL)
    (series,) = (event for event in service.feed(action()) if isinstance(event, AdjustedSeries))
    assert (series.before.strike, series.after.strike) == (40, 32)


def test_a_ledger_whose_new_strikes_follow_from_the_old_opens_whole():
    service = Offline(state("state-2-derived.jsonl"), policy=FULL)
    events = service.feed(listing(option("C40", 40), option("C50", 50), option("P40", 45, right="PUT"), revision=2))
    series = [(e.before.series_id, e.revision, e.after.strike) for e in events if isinstance(e, AdjustedSeries)]
    assert series == [("P40", 2, 36)]


def test_records_left_in_the_relay_open_whole():
    note, forwarded = (unseal(base64.b64decode(line["value"])) for line in lines("relay-1.jsonl"))
    assert (note.to, note.is_note, Watch.model_validate_json(note.value).action_id) == (OTHER_ISIN, True, "bid")
    assert forwarded[:6] == (OTHER_ISIN, "closing-prices", "closing-prices", 2, 7, 1_718_300_000_000)
    assert Codec().decode(Close, forwarded.value) == close(20, isin=OTHER_ISIN)


@pytest.mark.parametrize("reader", ["following", "nightly"])
def test_a_position_of_the_first_form_resumes_with_nothing_skipped_or_repeated(reader):
    """The nightly job was given no update on its second night, so those are still due."""
    log = MemoryLog()
    for line in lines("positions-2-log.jsonl"):
        records = log.logs[line["topic"], line["partition"]]
        records += [None] * (line["offset"] - len(records))
        place = line["topic"], line["partition"], line["offset"], line["timestamp_ms"]
        records.append(Incoming(*place, line["key"].encode(), base64.b64decode(line["value"]), []))
    for records in log.logs.values():
        records.append(None)  # the last transaction's marker

    def event_ids(position):
        items = log.subscriber(position=position)
        return [(item.event if isinstance(item, exdate.Cancellation) else item.adjustment).event_id for item in items]

    due = event_ids(None)
    assert len(due) == 11  # five shares' cancellations and updates, and one correction
    for item in (line for line in lines("positions-2.jsonl") if line["reader"] == reader):
        due.remove(item["event_id"])
        assert sorted(event_ids(item["position"])) == sorted(due)


def test_no_released_name_has_gone():
    assert set((RELEASED / "names.txt").read_text().splitlines()) <= set(public_names())
