"""Starts a contender on topics of its own, and times it from outside."""

import hashlib
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import NamedTuple

from confluent_kafka import Producer, consistent

from benchmarks.commands import Cost, cost_of_exdate, peak_megabytes
from benchmarks.market import evening
from consumer.kafka import clients, topics
from consumer.kafka.publisher import Parcel
from consumer.messages.inputs import INPUTS
from tests.support import ROOT, TOOLS
from tests.support.broker import Broker, find_broker
from tests.support.processes import java_program
from tests.support.stack import Stack


class Setup(NamedTuple):
    name: str
    cores: int = 1
    """Replicas, or threads."""

    def __str__(self) -> str:
        return f"{self.name} × {self.cores}"


EXDATE, QUIX, STREAMS = Setup("exdate"), Setup("Quix Streams"), Setup("Kafka Streams")
EXDATE_2, STREAMS_2 = EXDATE._replace(cores=2), STREAMS._replace(cores=2)
PARTITIONS = 6
WARM_UP = range(900_000, 900_200)
_BASELINES = Path(__file__).parent / "baselines"


class Contender:
    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        loading = stack.settings.model_copy(update={"transaction_timeout_seconds": 600})
        self._loader: Producer = clients.producer(loading, stack.topic("loader"))
        self._loader.init_transactions()

    def seconds_for(self, parcels: Iterable[Parcel], misplaced: bool = False) -> float:
        """The input is written in one transaction, so the clock starts at its commit, with the writing all done.

        If `misplaced`, it goes where librdkafka's default partitioner would put it.
        """
        stack, loader = self.stack, self._loader
        places = stack.places(INPUTS)
        before = stack.cluster.true_ends(places)
        loader.begin_transaction()
        for topic, isin, value, _, _ in parcels:
            key = isin.encode()
            loader.produce(stack.topic(topic), value, key, consistent(key, PARTITIONS) if misplaced else -1)
            if len(loader) > 2000:
                loader.flush()
        loader.flush()
        ends = {
            (stack.topic(n), at): end for (n, at), end in stack.cluster.true_ends(places).items() if end > before[n, at]
        }
        started = time.perf_counter()
        loader.commit_transaction()
        while True:
            committed = stack.committed()
            if all(committed.get(place, 0) >= end for place, end in ends.items()):
                if misplaced:
                    stack.drain()
                return time.perf_counter() - started
            for replica in stack.replicas:
                assert replica.process.poll() is None, replica.log_path.read_text()[-3000:]
            time.sleep(0.02)

    def seconds_to_restart(self) -> float:
        """From starting exdate's process to its being ready, with all state restored."""
        self.stack.replicas.pop().stop()
        started = time.perf_counter()
        self.stack.start().ready()
        return time.perf_counter() - started

    def recover(self) -> Cost:
        """`exdate recover`, in place of the replica."""
        self.stack.replicas.pop().stop()
        return cost_of_exdate("recover", "--yes", environment=self.stack.environment)

    def peak_megabytes(self) -> float:
        return sum(peak_megabytes(replica.process.pid) for replica in self.stack.replicas)

    def count(self, topic: str, text: str) -> int:
        """Of the events that have the text in them."""
        return sum(text.encode() in message.value() for _, message in self.stack.records([topic]))

    def output(self) -> list[tuple[bytes, bytes]]:
        return [(message.key(), message.value()) for _, message in self.stack.records(["adjusted-series"])]


def digest(output: list[tuple[bytes, bytes]]) -> str:
    return hashlib.sha256(b"".join(sorted(key + value for key, value in output))).hexdigest()


class Rig(ExitStack):
    is_first_round = True
    """Only that one has Quix Streams, which is slow and has no target."""

    @cached_property
    def _broker(self) -> Broker:
        broker: Broker = self.enter_context(find_broker(jvm=["-Xmx2g"]))
        return broker

    @cached_property
    def _folder(self) -> Path:
        return Path(self.enter_context(TemporaryDirectory()))

    @cached_property
    def _streams(self) -> list[str]:
        java, *rest = java_program(_BASELINES / "Streams.java", Path(mkdtemp(dir=self._folder)))
        return [java, "-Xmx512m", *rest]

    @contextmanager
    def topics(self) -> Iterator[Stack]:
        with Stack(self._broker, Path(mkdtemp(dir=self._folder)), PARTITIONS) as stack:
            yield stack
        for answer in stack.cluster.admin.delete_topics([stack.topic(name) for name in topics.EVERY]).values():
            answer.result()

    @contextmanager
    def running(self, setup: Setup, commit_ms: int = 1000, warm: bool = True) -> Iterator[Contender]:
        """`commit_ms` is for the baselines. exdate runs with its defaults."""
        with self.topics() as stack:
            stack.environment = {k: v for k, v in stack.environment.items() if not re.search("_KAFKA_|_TIMEOUT_", k)}
            arguments = [self._broker.address, stack.settings.topic_prefix, str(commit_ms), str(stack.folder)]
            if setup.name == EXDATE.name:
                for replica in [stack.start(str(number)) for number in range(setup.cores)]:
                    replica.ready()
            elif setup == QUIX:
                stack.start(command=[TOOLS / "quix/bin/python", _BASELINES / "quix.py", *arguments, ROOT / "schemas"])
            else:
                stack.start(command=[*self._streams, *arguments, str(setup.cores)])
            contender = Contender(stack)
            contender.seconds_for(evening(WARM_UP, 1000 if warm else 1, due=WARM_UP))
            yield contender
