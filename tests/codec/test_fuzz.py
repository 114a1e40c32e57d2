"""Seeded damage to good records. Decoding gives a valid message or a refusal, and nothing else."""

import random
from collections import Counter

import pytest

from consumer.codec import avro
from consumer.messages.errors import Refusal
from tests.support.build import OTHER_ISIN, action, close, future, listing, option
from tests.support.offline import Offline

BASKET = {"kind": "SPIN_OFF_BASKET", "components": [{"isin": OTHER_ISIN, "quantity": 1}]}
SEEDS = [
    action(),
    action(BASKET, new_isin=OTHER_ISIN, new_series_isins={"C40": OTHER_ISIN}, reference="é"),
    close(),
    listing(option(series_isin=OTHER_ISIN, settlement_price=1), option("P", right="PUT", lepo=True, flex=True)),
    listing(future(), future("F2")),
]


def damaged(chance, body):
    body = bytearray(body)
    for _ in range(chance.choice([1, 1, 1, 2, 5])):
        at = chance.randrange(len(body))
        patch = chance.choice([b"", b"\0", b"\1", b"\2", b"\xff" * 9 + b"\1", chance.randbytes(1), chance.randbytes(4)])
        body[at : at + chance.choice([0, 1, 1, 1, 3])] = patch
    return bytes(body)


def outcome(decode, model, body):
    try:
        return decode(model, body)
    except Refusal as refusal:
        return refusal.reason, str(refusal)


@pytest.mark.parametrize("message", SEEDS, ids=lambda message: message.TOPIC)
def test_damaged_bytes_are_refused_or_read_alike_by_both_paths(message):
    chance, good, seen = random.Random(1), avro.encode(message), Counter()
    for body in [good[:length] for length in range(len(good))] + [damaged(chance, good) for _ in range(4000)]:
        result = outcome(avro.decode, type(message), body)
        assert result == outcome(avro.decode_plainly, type(message), body)
        seen[result[0] if isinstance(result, tuple) else "read"] += 1
    assert min(seen["read"], seen["UNREADABLE"], seen["INVALID"]) > 20


def test_damaged_input_that_is_still_valid_never_trips_the_join():
    chance, reasons = random.Random(2), Counter()
    for _ in range(1000):
        service = Offline()
        for message in chance.sample(SEEDS, len(SEEDS)):
            body = damaged(chance, avro.encode(message)) if chance.random() < 0.4 else avro.encode(message)
            for event in service.record(
                message.TOPIC, message.isin.encode(), service.codec.prefix(message.TOPIC) + body
            ):
                assert "exdate failed" not in getattr(event, "message", "")
                reasons[event.TOPIC] += 1
    assert reasons["adjusted-series"] > 100 and reasons["dead-letters"] > 100
