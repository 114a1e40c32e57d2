"""`exdate run` with a real producer that can be made to fail at a chosen call. The service's code is unchanged.

SIGUSR1 arms a SIGKILL, and SIGUSR2 a SIGSTOP, for the next transaction. FAULT_POINT says where; else chance does.
SIGWINCH makes the next transaction fail, and SIGURG makes its producer hang for good.
FAULT_LISTING_SECONDS makes every listing that slow, and FAULT_LISTING_IS_FATAL makes it end the service.
"""

import os
import random
import signal
import threading
import time
from collections import Counter

from consumer.cli.main import main
from consumer.codec.state import CHECKPOINT_KEY
from consumer.kafka import clients
from consumer.kafka.errors import CannotContinue
from consumer.kafka.processor import Processor

POINTS = ("producing", "flushed", "offsets_sent", "committed")
real_producer, real_process = clients.producer, Processor.process
chance = random.Random(os.environ.get("FAULT_SEED"))
armed = []
due = Counter(aborts=int(os.environ.get("FAULT_ABORTS", 0)), hangs=int(os.environ.get("FAULT_HANGS", 0)))


def reach(point):
    if armed and armed[0][0] == point:
        fault = armed.pop(0)[1]
        os.write(2, f'{{"event": "fault", "point": "{point}"}}\n'.encode())
        os.kill(os.getpid(), fault)


class FaultyProducer:
    def __init__(self, settings, transactional_id, log):
        self._real = real_producer(settings, transactional_id, log)
        # WITHOUT_TRANSACTION shows that the campaign can fail: records then become visible one by one.
        self._writer = real_producer(settings) if os.environ.get("WITHOUT_TRANSACTION") else self._real

    def __getattr__(self, name):
        return getattr(self._real, name)

    def begin_transaction(self):
        self._real.begin_transaction()
        self._has_input = False  # one that only moves offsets past a marker is not worth a fault

    def reach(self, point):
        if self._has_input:
            reach(point)

    def produce(self, topic, value, key, partition):
        self._has_input |= key != CHECKPOINT_KEY
        if armed and armed[0][0] == "producing" and topic.endswith("exdate-state"):
            self._writer.flush()  # the events have reached the broker, and the state has not
            self.reach("producing")
        self._writer.produce(topic, value, key, partition)

    def flush(self, timeout):
        left = self._writer.flush(timeout)
        self.reach("flushed")
        return left

    def send_offsets_to_transaction(self, offsets, membership, timeout):
        if due["hangs"]:
            due["hangs"] -= 1
            threading.Event().wait()
        if due["aborts"]:
            due["aborts"] -= 1
            self._real.produce("no-such-topic", b"")  # its delivery fails, so librdkafka demands an abort
            self._real.flush(timeout)
        self._real.send_offsets_to_transaction(offsets, membership, timeout)
        self.reach("offsets_sent")

    def commit_transaction(self, timeout):
        self._real.commit_transaction(timeout)
        self.reach("committed")


def process(processor, partition, lane, *rest):
    if lane == "listed-series":
        time.sleep(float(os.environ.get("FAULT_LISTING_SECONDS", 0)))
        if os.environ.get("FAULT_LISTING_IS_FATAL"):
            raise CannotContinue("the listing was fatal")
    return real_process(processor, partition, lane, *rest)


def arm(fault):
    return lambda *_: armed.append((os.environ.get("FAULT_POINT") or chance.choice(POINTS), fault))


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, arm(signal.SIGKILL))
    signal.signal(signal.SIGUSR2, arm(signal.SIGSTOP))
    signal.signal(signal.SIGWINCH, lambda *_: due.update(aborts=1))
    signal.signal(signal.SIGURG, lambda *_: due.update(hangs=1))
    os.environ["EXDATE_KAFKA_TOPIC_METADATA_PROPAGATION_MAX_MS"] = "0"  # or that delivery fails only after 30 s
    clients.producer, Processor.process = FaultyProducer, process
    main()
