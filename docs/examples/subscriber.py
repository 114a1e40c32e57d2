"""Keeps each series' current terms. Usage: python subscriber.py SCHEMA_FILE BOOTSTRAP_SERVERS [TOPIC]"""

import io
import sys
from typing import Any

import fastavro
from confluent_kafka import Consumer, KafkaException

schema_file, servers, topic = [*sys.argv[1:], "adjusted-series"][:3]
schema = fastavro.schema.load_schema(schema_file)
consumer = Consumer(
    {
        "bootstrap.servers": servers,
        "group.id": f"{topic}-example",
        "isolation.level": "read_committed",  # without it, you also get the events of aborted transactions
        "auto.offset.reset": "earliest",
        "enable.auto.commit": False,  # the table below is in memory, so it is rebuilt on every start
    }
)
consumer.subscribe([topic])
latest: dict[tuple[str, ...], Any] = {}

while True:
    if (message := consumer.poll(1)) is None:
        continue
    if message.error():
        raise KafkaException(message.error())
    value = message.value() or b""
    event: Any = fastavro.schemaless_reader(io.BytesIO(value[5 if value[0] == 0 else 10 :]), schema)
    identity = event["isin"], event["action_id"], event["product"], event["before"]["series_id"]
    if identity not in latest or event["revision"] > latest[identity]["revision"]:
        latest[identity] = event
        terms = event["after"]  # set these terms; never multiply by the factor. A reversal's are the old ones.
        print(terms["series_id"], terms["strike"], terms["contract_size"], flush=True)
