"""Load for a cluster that is being broken, and probes that time the wait for output on every partition."""

import time
from collections import defaultdict, deque
from itertools import count, zip_longest
from queue import Empty, Queue
from threading import Event, Thread

from confluent_kafka import Consumer, Producer, TopicPartition

from consumer.kafka.records import partition_of
from tests.support.build import action, close, isin, listing
from tests.support.processes import until

IMPATIENT = {  # so that the waits are exdate's and Kafka's, and not those of these clients
    "socket.timeout.ms": 2000,
    "socket.connection.setup.timeout.ms": 2000,
    "reconnect.backoff.max.ms": 300,
    "topic.metadata.refresh.interval.ms": 1000,
    "metadata.max.age.ms": 900_000,
    "log_level": 0,
}
PROBE_SECONDS, CALM_SECONDS = 0.3, 3


class Traffic:
    """A probe corrects the close of a share, which republishes its one series."""

    def __init__(self, stack, partitioner):
        self._stack, self._batches, self._done, self.errors = stack, Queue(), Event(), []
        config = IMPATIENT | {"bootstrap.servers": stack.settings.bootstrap_servers}
        writing = config | {"partitioner": partitioner, "enable.idempotence": True, "message.timeout.ms": 0}
        self._loader, self._prober = Producer(writing), Producer(writing)
        reading = {"group.id": "probes", "enable.auto.commit": False, "fetch.wait.max.ms": 100}
        self._consumer = Consumer(config | reading | {"isolation.level": "read_committed"})
        self._shares = [
            next(share for share in map(isin, count(900_000_000)) if partition_of(share, stack.partitions) == number)
            for number in range(stack.partitions)
        ]
        self._unanswered = {share.encode(): deque() for share in self._shares}
        self._answered = []
        self._threads = [Thread(target=work, daemon=True) for work in (self._load, self._probe, self._read)]

    def __enter__(self):
        self._send([message(isin=share) for share in self._shares for message in (action, listing)])
        topic = self._stack.topic("adjusted-series")
        self._consumer.assign([TopicPartition(topic, number, -2) for number in range(self._stack.partitions)])
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        for thread in self._threads:
            thread.join(30)
        self._prober.flush(30)
        self._consumer.close()

    def add(self, batch):
        self._batches.put(batch)

    def settle(self, meanwhile, seconds=240):
        """Wait until the load is sent, and every partition answers promptly.

        More probes queue up behind a slow one. Their wait belongs to this fault, and not to the next.
        """
        until(lambda: meanwhile() or not self._batches.unfinished_tasks, "the load to be sent", seconds)
        until(lambda: self._round_trip(meanwhile, seconds) < CALM_SECONDS, "prompt answers", seconds)

    def _round_trip(self, meanwhile, seconds):
        """The seconds until every partition has answered a probe sent from now on."""
        now, known = time.monotonic(), len(self._answered)

        def answered():
            meanwhile()
            return len({number for number, sent, _ in self._answered[known:] if sent > now}) == len(self._shares)

        until(answered, "the probes", seconds)
        return time.monotonic() - now

    def longest_wait(self, since, partitions=None):
        found = (got - sent for at, sent, got in self._answered[:] if got > since and at in (partitions or [at]))
        return max(found, default=0)

    def _produce(self, producer, message):
        value, topic = self._stack.codec.encode(message), self._stack.topic(message.TOPIC)
        producer.produce(topic, value, message.isin, on_delivery=lambda error, _: error and self.errors.append(error))

    def _send(self, messages):
        """A share's next input goes once the broker has the one before, so that their order is certain."""
        by_share = defaultdict(list)
        for message in messages:
            by_share[message.isin].append(message)
        for wave in zip_longest(*by_share.values()):
            for message in filter(None, wave):
                self._produce(self._loader, message)
            self._loader.flush()
            time.sleep(0.002)

    def _load(self):
        while not self._done.is_set():
            try:
                self._send(self._batches.get(timeout=0.1))
            except Empty:
                continue
            self._batches.task_done()

    def _probe(self):
        for revision in count(1):
            for share in self._shares:
                self._unanswered[share.encode()].append(time.monotonic())
                self._produce(self._prober, close(50 + revision % 2, isin=share, revision=revision))
            self._prober.poll(0)
            if self._done.wait(PROBE_SECONDS):
                return

    def _read(self):
        while not self._done.is_set():
            message = self._consumer.poll(0.1)
            if message is not None and not message.error() and (sent := self._unanswered.get(message.key())):
                self._answered.append((message.partition(), sent.popleft(), time.monotonic()))
