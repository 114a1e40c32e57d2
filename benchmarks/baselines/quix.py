"""The job on Quix Streams, for special dividends on Eurex options.

Arguments: brokers, topic prefix, commit interval in ms, state folder, schema folder.
"""

import io
import sys
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, reduce
from typing import Any

import fastavro
from quixstreams import Application

brokers, prefix, commit_ms, state_folder, schema_folder = sys.argv[1:]
ACTION, CLOSE, LISTING, OUTPUT = "corporate-actions", "closing-prices", "listed-series", "adjusted-series"
SCHEMAS = {
    name: fastavro.schema.load_schema(f"{schema_folder}/{name}.avsc") for name in (ACTION, CLOSE, LISTING, OUTPUT)
}
CANONICAL = fastavro.schema.to_parsing_canonical_form(SCHEMAS[OUTPUT])
HEADER = b"\xc3\x01" + bytes.fromhex(fastavro.schema.fingerprint(CANONICAL, "CRC-64-AVRO"))


def decode(topic: str, value: bytes) -> Any:
    return fastavro.schemaless_reader(io.BytesIO(value[10:]), SCHEMAS[topic])


def rounded(number: Decimal, places: int) -> Decimal:
    return number.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def join(tagged: tuple[str, bytes], state: Any) -> list[bytes]:
    topic, value = tagged
    message = decode(topic, value)
    day = message["last_cum_date" if topic == ACTION else "date"]
    state.set_bytes(f"{topic}/{day}", value)
    stored = {name: state.get_bytes(f"{name}/{day}") for name in (ACTION, CLOSE, LISTING) if name != topic}
    if not all(stored.values()):
        return []
    inputs = {name: decode(name, other) for name, other in stored.items()} | {topic: message}
    return adjust(inputs[ACTION], inputs[CLOSE], inputs[LISTING])


def adjust(action: Any, close: Any, listing: Any) -> list[bytes]:
    factor = rounded((close["price"] - action["terms"]["amount"]) / close["price"], 8)
    new_strike = cache(lambda strike: rounded(strike * factor, listing["strike_decimals"]))
    new_size = cache(lambda size: rounded(size / factor, 4))
    shared = {name: action[name] for name in ("action_id", "isin", "venue", "sequence", "ex_date")}
    shared |= {"product": listing["product"], "currency": listing["currency"], "factor": factor}
    values = []
    for series in listing["series"]:
        size, before = new_size(series["contract_size"]), series | {"underlying_isin": action["isin"]}
        after = {"version": series["version"] + 1, "strike": new_strike(series["strike"]), "contract_size": size}
        event = shared | {
            "event_id": f"{action['isin']}/series/{action['action_id']}/{listing['product']}/{series['series_id']}/1",
            "reversed": False,
            "revision": 1,
            "expiry": series["expiry"],
            "right": series["right"],
            "flex": series["flex"],
            "before": before,
            "after": before | after | {"settlement_price": None},
            "theoretical_size": size,
            "delivered_shares": size // 1,
            "cash_shares": size % 1,
            "delivery_may_differ": series["version"] >= 1,
        }
        buffer = io.BytesIO()
        fastavro.schemaless_writer(buffer, SCHEMAS[OUTPUT], event)
        values.append(HEADER + buffer.getvalue())
    return values


def tag(topic: str) -> Callable[[bytes], tuple[str, bytes]]:
    return lambda value: (topic, value)


app = Application(
    broker_address=brokers,
    consumer_group=f"{prefix}exdate",
    processing_guarantee="exactly-once",
    auto_offset_reset="earliest",
    commit_interval=int(commit_ms) / 1000,
    consumer_poll_timeout=0.01,
    state_dir=state_folder,
    producer_extra_config={"compression.type": "lz4", "linger.ms": 5, "socket.nagle.disable": True},
    consumer_extra_config={"fetch.wait.max.ms": 100, "fetch.queue.backoff.ms": 10},
    loglevel="WARNING",
)
inputs = [
    app.dataframe(app.topic(prefix + name, value_deserializer="bytes")).apply(tag(name))
    for name in (ACTION, CLOSE, LISTING)
]
merged = reduce(lambda one, other: one.concat(other), inputs)
merged.apply(join, stateful=True, expand=True).to_topic(app.topic(prefix + OUTPUT, value_serializer="bytes"))
app.run()
