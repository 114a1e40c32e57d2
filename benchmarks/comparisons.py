"""The workloads that every contender runs."""

import math
import time
from collections import defaultdict
from contextlib import ExitStack
from statistics import median
from typing import Any

from confluent_kafka import Consumer, TopicPartition

from benchmarks.market import evening, ordinary_day
from benchmarks.rig import EXDATE, PARTITIONS, QUIX, STREAMS, WARM_UP, Rig, digest
from consumer.kafka import clients
from consumer.kafka.records import partition_of
from tests.support.build import isin

Figures = dict[str, Any]
CONTENDERS = (EXDATE, QUIX, STREAMS)


def worst_night(rig: Rig, rounds: int) -> Figures:
    """Series a second, with 1,000 shares of 1,000 series all adjusted."""
    night, warm_up = list(evening(range(1000), 1000, range(1000))), {isin(share).encode() for share in WARM_UP}
    rates: defaultdict[str, list[float]] = defaultdict(list)
    digests = set()
    for _ in range(rounds):
        for label, name, replicas in (*((name, name, 1) for name in CONTENDERS), ("exdate, two replicas", EXDATE, 2)):
            with rig.running(name, replicas=replicas) as contender:
                rates[label].append(1e6 / contender.seconds_for(night))
                output = [record for record in contender.output() if record[0] not in warm_up]
            digests.add(digest(output))
            assert len(output) == 1_000_000 and len(digests) == 1, f"{label} disagrees with the others"
        rates["bare producer"].append(1e6 / _bare_producer(rig, output))
    return {label: {"median": median(runs), "runs": runs} for label, runs in rates.items()}


def _bare_producer(rig: Rig, output: list[tuple[bytes, bytes]]) -> float:
    """The same bytes, with exdate's client settings and its size of transaction."""
    with rig.topics() as stack:
        producer, topic = clients.producer(stack.settings, stack.topic("bare")), stack.topic("adjusted-series")
        homes = {key: partition_of(key.decode(), PARTITIONS) for key in {key for key, _ in output}}
        producer.init_transactions()
        producer.list_topics(topic)
        started = time.perf_counter()
        for first in range(0, len(output), stack.settings.batch_events):
            producer.begin_transaction()
            for key, value in output[first : first + stack.settings.batch_events]:
                producer.produce(topic, value, key, homes[key])
            producer.commit_transaction()
        return time.perf_counter() - started


def one_chain(rig: Rig, rounds: int) -> Figures:
    """Milliseconds from sending a listing of 5,000 series to receiving the last of its events."""
    figures, skipped, trials = {}, 20, 200
    for name in CONTENDERS:
        with rig.running(name, commit_ms=10) as contender:
            stack, times = contender.stack, []
            producer, topic = clients.producer(stack.settings), stack.topic("adjusted-series")
            config = {"bootstrap.servers": stack.settings.bootstrap_servers, "group.id": "subscriber"}
            subscriber = Consumer(config | {"isolation.level": "read_committed", "enable.auto.commit": False})
            ends = stack.cluster.true_ends(stack.places(["adjusted-series"]))
            subscriber.assign([TopicPartition(topic, at, end) for (_, at), end in ends.items()])
            for share in range(skipped + trials):
                for parcel in list(evening([share], 5000, range(share, share + 1))):
                    time.sleep(0.05)
                    started = time.perf_counter()
                    producer.produce(stack.topic(parcel.topic), parcel.value, parcel.isin.encode())
                    producer.flush()
                events = subscriber.consume(5000, 60)
                times.append(1000 * (time.perf_counter() - started))
                assert [event.key() for event in events] == [parcel.isin.encode()] * 5000
            subscriber.close()
        times = sorted(times[skipped:])
        figures[name] = {"median": median(times), "p99": times[math.ceil(0.99 * trials) - 1], "max": times[-1]}
    return figures


def ordinary_days(rig: Rig, rounds: int, series_isins: bool = False) -> Figures:
    """Five ordinary days; then the memory that holds them."""
    days = [list(ordinary_day(day, series_isins)) for day in range(5)]
    with ExitStack() as stack:
        contenders = {name: stack.enter_context(rig.running(name)) for name in CONTENDERS}
        # They take turns day by day, so that a slow minute on the machine does not fall on one of them alone.
        times = [{name: contender.seconds_for(day) for name, contender in contenders.items()} for day in days]
        figures: Figures = {}
        for name, contender in contenders.items():
            seconds = [day[name] for day in times]
            figures[name] = {"seconds": median(seconds), "days": seconds, "peak MB": contender.peak_megabytes()}
        assert len({digest(contender.output()) for contender in contenders.values()}) == 1, "they disagree"
        figures[EXDATE]["restart seconds"] = [contenders[EXDATE].seconds_to_restart() for _ in range(rounds)]
        figures[EXDATE]["peak MB after restart"] = contenders[EXDATE].peak_megabytes()
    return figures


def days_with_series_isins(rig: Rig, rounds: int) -> Figures:
    """The same days, where each series has an ISIN of its own. Only exdate checks them."""
    return ordinary_days(rig, rounds, series_isins=True)
