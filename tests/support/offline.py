"""The service's own processor and store, on one partition, with no broker."""

from itertools import count

from consumer.codec import avro
from consumer.codec.framing import Codec
from consumer.codec.state import CHECKPOINT_KEY, unpack_key
from consumer.join.policy import BASIC
from consumer.kafka.cluster import Topic
from consumer.kafka.inbox import Inbox
from consumer.kafka.partition import Partition
from consumer.kafka.processor import Processor
from consumer.kafka.records import Incoming
from consumer.kafka.store import Store
from consumer.messages.events import ALL_EVENTS
from consumer.messages.inputs import INPUTS
from tests.support.build import RULEBOOKS


class Offline:
    def __init__(self, state=(), max_record_bytes=2**24, codec=None, policy=BASIC):
        self._policy = policy
        self.codec, self.topic, self._offsets = codec or Codec(), dict(state), count()
        self.processor = Processor(self.codec, RULEBOOKS, max_record_bytes, policy.holds)
        self.restart()

    def restart(self):
        """Forget all but the state topic."""
        inbox, inputs = Inbox(dict.fromkeys(INPUTS, 0)), dict.fromkeys(INPUTS, Topic(1, "id"))
        self.partition = Partition(0, Store(), inbox, inputs, extra_topics=self._policy.extra_topics)
        self.partition.catching_up = self._policy.catching_up
        for key, value in self.topic.items():
            if key != CHECKPOINT_KEY:
                self.partition.store.set(*unpack_key(key), value)

    def record(self, topic, key, value, headers=(), timestamp_ms=-1):
        """Apply and commit one record, and return its events as a subscriber would decode them."""
        record = Incoming(topic, 0, next(self._offsets), timestamp_ms, key, value, list(headers))
        applied = self.processor.process(self.partition, topic, record)
        self.topic |= {outgoing.key: outgoing.values[0] for outgoing in self.partition.state_records()}
        self.partition.commit()
        sent = [(out.topic, value) for out in applied.outgoing for value in out.values]
        events = [self.codec.decode(ALL_EVENTS[topic], value) for topic, value in sent]
        for event, (_, value) in zip(events, sent, strict=True):
            assert value.endswith(avro.encode(event)), "fastavro would write it otherwise"
        return events

    def feed(self, *messages, **options):
        return [e for m in messages for e in self.record(m.TOPIC, m.isin.encode(), self.codec.encode(m), **options)]
