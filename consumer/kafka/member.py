"""Membership of the consumer group. It decides who owns each partition, and reads nothing itself.

Release 0.1 subscribes to the three inputs, and owns what it is given of them. To share a group with it, we subscribe
to the same, and to the state topic. All members then take their partitions from the same one of these topics.
"""

import re
import socket
import time
from collections import Counter
from contextlib import suppress
from hashlib import sha256
from typing import Any

from confluent_kafka import Consumer, ConsumerGroupState, KafkaError, KafkaException, TopicPartition

from consumer.kafka import clients
from consumer.kafka.cluster import Cluster, discard, is_denied
from consumer.messages.inputs import INPUTS, Action
from consumer.monitoring.logs import log
from consumer.service.errors import CannotContinue, Fenced
from consumer.service.ports import Assignment
from consumer.service.topics import STATE

_ABLE, _UNABLE = ".v2", ".v1"
"""A member's name ends in whether it can use the three extra topics. They are used once every member can."""


class Member:
    def __init__(self, cluster: Cluster, is_able: bool) -> None:
        self._cluster, self.is_able, settings = cluster, is_able, cluster.settings
        self._names = {settings.topic(name): name for name in (*INPUTS, STATE)}
        self.metadata: Any = None
        """What a transaction shows the broker. None while the group is rebalancing."""
        self.changes, self.changed_at = 0, time.monotonic()
        self._given: list[TopicPartition] = []
        name = settings.kafka_options().get("group.instance.id") or settings.instance_id or socket.gethostname()
        name = name if re.fullmatch(r"[\w.-]{1,200}", name, re.ASCII) else sha256(name.encode()).hexdigest()
        self._consumer = clients.group_consumer(settings, name + (_ABLE if is_able else _UNABLE))
        self._consumer.subscribe(list(self._names), on_assign=self._assigned, on_revoke=self._lost, on_lost=self._lost)

    def poll(self, wait: float = 0) -> None:
        """Rebalances happen in here, and so never while a transaction is open."""
        message = self._consumer.poll(wait)
        if message is not None and (error := message.error()):
            if "fenced" in error.str().lower():
                raise Fenced("another replica has the same instance_id, and has fenced this one")
            if error.fatal() or error.code() == KafkaError._FATAL or is_denied(error):
                raise CannotContinue(f"the group cannot be joined: {error.str()}")
            log.warning("consumer error", error=error.str())

    def assignment(self, count: int) -> Assignment | None:
        """None while the group is not stable. Should it have moved on already, the broker refuses our commits."""
        if self._cluster.is_builtin:
            return Assignment(self._numbers(STATE), self.is_able)
        group = self._cluster.group()
        if group.state != ConsumerGroupState.STABLE:
            return None
        # Judge by the assignment, not by our own metadata: while a topic grows, members may see different counts.
        counts = Counter(self._names.get(at.topic) for one in group.members for at in one.assignment.topic_partitions)
        is_even = all(counts[name] == count for name in INPUTS)
        if is_even and len({tuple(self._numbers(name)) for name in INPUTS}) > 1:
            raise CannotContinue("the group gave us a partition of one input without the others; is the group shared?")
        all_are_able = all((one.group_instance_id or "").endswith(_ABLE) for one in group.members)
        if not is_even and not all(one.group_instance_id for one in group.members):
            return Assignment([], False)  # release 0.1 is about to notice the counts, and leave
        return Assignment(self._numbers(Action.TOPIC if is_even else STATE), all_are_able)

    def close(self) -> None:
        """A static member does not leave by closing, and the others would wait for its session to time out."""
        with suppress(KafkaException):  # as after it has been fenced
            self._consumer.unsubscribe()
            until, changes = time.monotonic() + 1, self.changes
            while self.metadata and self.changes == changes and time.monotonic() < until:
                self._consumer.poll(0.02)
            self._consumer.poll(0.1)
        with suppress(KafkaException):
            self._consumer.close()

    def abandon(self) -> None:
        """Close it in the background, since the brokers may not answer."""
        discard(self)

    def _numbers(self, name: str) -> list[int]:
        return sorted(at.partition for at in self._given if self._names[at.topic] == name)

    def _assigned(self, consumer: Consumer, assignment: list[TopicPartition]) -> None:
        consumer.assign([])
        self._change(consumer.consumer_group_metadata(), assignment)

    def _lost(self, *_: object) -> None:
        self._change(None, [])

    def _change(self, metadata: Any, given: list[TopicPartition]) -> None:
        self.metadata, self._given = metadata, given
        self.changes, self.changed_at = self.changes + 1, time.monotonic()
