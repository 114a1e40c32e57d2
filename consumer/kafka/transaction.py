"""Events, dead letters, state and offsets become visible together, or not at all."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from functools import partial
from threading import Thread
from typing import Any

from confluent_kafka import KafkaException, TopicPartition

from consumer.kafka import clients
from consumer.kafka.errors import Aborted, CannotContinue
from consumer.kafka.records import Outgoing, Place
from consumer.settings import Settings

OUR_OFFSET = "exdate"
"""The metadata of the offsets that we commit. An operator's reset leaves none."""


class Transactions:
    def __init__(self, settings: Settings, transactional_id: str, wait: Callable[[str], None]) -> None:
        """`wait` is called between the tries of a call that may be repeated. It raises to give up."""
        self._settings, self._wait = settings, wait
        self._producer = clients.producer(settings, transactional_id)
        self._timeout = settings.timeout_seconds
        self._patience = settings.transaction_timeout_seconds + 4 * self._timeout
        try:  # this fences our previous incarnation, and ends the transaction that it left open
            self._repeat(self._producer.init_transactions)
        except KafkaException as exception:
            raise CannotContinue(f"transactional id {transactional_id}: {exception.args[0].str()}") from None

    def commit(self, records: Iterable[Outgoing], offsets: Mapping[Place, int], membership: Any) -> None:
        """`membership` is the group's metadata as of the assignment. By it the broker refuses a replaced replica."""
        producer, topic = self._producer, self._settings.topic
        positions = [TopicPartition(topic(name), at, offset, OUR_OFFSET) for (name, at), offset in offsets.items()]
        try:
            producer.begin_transaction()
            for outgoing in records:
                self._produce(outgoing)
            while producer.flush(self._timeout):
                self._wait("records are still undelivered")
            if positions:
                self._repeat(producer.send_offsets_to_transaction, positions, membership)
            self._repeat(producer.commit_transaction)
        except KafkaException as exception:
            self._abort(exception)

    def serve_logs(self) -> None:
        self._producer.poll(0)

    def _produce(self, outgoing: Outgoing) -> None:
        produce, topic = self._producer.produce, self._settings.topic(outgoing.topic)
        key, partition = outgoing.key, outgoing.partition
        for value in outgoing.values:
            while True:
                try:
                    produce(topic, value, key, partition)
                    break
                except BufferError:  # the queue is full; it empties by delivery or, at the latest, by timeout
                    if not self._producer.poll(self._timeout):
                        self._wait("the producer's queue is full")

    def _abort(self, cause: KafkaException) -> None:
        """If even the abort fails, we are fenced or the outcome is unknown. Only a restore can tell what stands."""
        try:
            self._repeat(self._producer.abort_transaction)
        except KafkaException:
            raise CannotContinue(
                f"the transaction failed, and only a restart can recover: {cause.args[0].str()}"
            ) from None
        raise Aborted(cause.args[0].str())

    def _repeat(self, call: Callable[..., object], *arguments: object) -> None:
        while True:
            try:
                _within(self._patience, partial(call, *arguments, self._timeout))
                return
            except KafkaException as exception:
                if not exception.args[0].retriable():
                    raise
                self._wait(exception.args[0].str())


def _within(seconds: float, call: Callable[[], object]) -> None:
    """librdkafka can outstay its timeout for ever: https://github.com/confluentinc/librdkafka/issues/5456"""
    outcome: Future[object] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=attempt, daemon=True).start()
    try:
        outcome.result(seconds)
    except TimeoutError:
        raise CannotContinue(f"the Kafka client has hung for {seconds} s, and only a restart can recover") from None
