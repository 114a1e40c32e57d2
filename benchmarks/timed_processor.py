"""One side of `benchmarks.release`. It uses only import paths that every release since 0.2.0 has.

It reads pickled batches of (topic, key, value) from standard input, and answers each with its processor seconds and the
number of series events. An empty batch starts a new partition.
"""

import gc
import pickle
import sys
import time
from itertools import count

from consumer.codec.framing import Codec
from consumer.files.rulebooks import load_rulebooks
from consumer.kafka.cluster import Topic
from consumer.kafka.inbox import Inbox
from consumer.kafka.partition import Partition
from consumer.kafka.processor import Processor
from consumer.kafka.records import Incoming
from consumer.kafka.store import Store
from consumer.messages.inputs import INPUTS

Batch = list[tuple[str, bytes, bytes]]


class TimedProcessor:
    def __init__(self) -> None:
        inbox, inputs = Inbox(dict.fromkeys(INPUTS, 0)), dict.fromkeys(INPUTS, Topic(1, "id"))
        self.partition = Partition(0, Store(), inbox, inputs, extra_topics=True)
        self._processor, self._offsets = Processor(Codec(), load_rulebooks(), 2**24), count()

    def apply(self, batch: Batch) -> tuple[float, int]:
        """As one transaction, up to the bytes that it would send."""
        records = [Incoming(topic, 0, next(self._offsets), -1, key, value, []) for topic, key, value in batch]
        started, series = time.process_time(), 0
        for record in records:
            outgoing = self._processor.process(self.partition, record.topic, record).outgoing
            series += sum(len(some.values) for some in outgoing if some.topic == "adjusted-series")
        list(self.partition.store.staged())
        self.partition.store.commit()
        return time.process_time() - started, series


def main() -> None:
    gc.set_threshold(50_000)  # as in `exdate run`
    gc.freeze()
    processor = TimedProcessor()
    while (batch := pickle.load(sys.stdin.buffer)) is not None:
        processor = processor if batch else TimedProcessor()
        pickle.dump(processor.apply(batch), sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
