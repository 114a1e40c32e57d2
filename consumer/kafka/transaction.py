"""Events, dead letters, state and offsets become visible together, or not at all."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from itertools import count
from threading import Thread
from typing import Any, NoReturn

from confluent_kafka import KafkaError, KafkaException, Producer, TopicPartition

from consumer.kafka import clients
from consumer.kafka.cluster import discard, is_denied
from consumer.kafka.resends import ResendLog
from consumer.monitoring.logs import log
from consumer.service.errors import Aborted, CannotContinue, InDoubt
from consumer.service.records import OUR_OFFSET, GroupOffset, Outgoing, Place
from consumer.settings import Settings

__all__ = ["OUR_OFFSET", "Transactions"]

_FIRST_PATIENCE_SECONDS = 2
_MOST_HANGS_IN_A_ROW, _MOST_HANGS = 5, 100
"""A hung client cannot be closed, so each leaves its threads behind."""
_FAILURES = (KafkaException, SystemError)
"""If the client logs a line after a fatal error, in the same call, its exception becomes a SystemError's cause."""


class _Hung(Exception):
    pass


class Transactions:
    """A producer that fails or hangs is replaced. The new one has the same id, so it fences the old one.

    librdkafka hangs in sending offsets once the group's coordinator has left the cluster. It retires that broker's
    handle, but keeps it in its cache of coordinators, still marked as up, and queues the request for a thread that has
    ended: https://github.com/confluentinc/librdkafka/issues/5511

    It is also replaced after every abort, and after a commit that was sent more than once. A request to end a
    transaction names only the producer's epoch, so a late copy would end the next one (KAFKA-17754). The new producer
    has a new epoch, and the broker refuses that copy.
    """

    def __init__(self, settings: Settings, transactional_id: str, wait: Callable[[str], None]) -> None:
        """`wait` is called between the tries of a call that may be repeated. It raises to give up."""
        self._settings, self._id, self._wait = settings, transactional_id, wait
        self._timeout = settings.timeout_seconds
        self._patience = settings.transaction_timeout_seconds + 4 * self._timeout
        self._hangs_in_a_row = self._hangs = 0
        self._producer: Producer | None = None
        self._begun: Producer | None = None
        """The producer, from a transaction's first record until its commit or abort begins."""
        self.open()

    def open(self) -> Producer:
        """A new producer ends the transaction that the one before left open, in this process or an earlier one."""
        while self._producer is None:
            self._log = ResendLog(self._settings.kafka_options().get("debug", ""))
            producer = clients.producer(self._settings, self._id, self._log)
            try:
                self._repeat(producer.init_transactions)
                self._producer = producer
            except _Hung as hung:
                self._count(hung)
            except KafkaException as exception:
                if is_denied(error := exception.args[0]) or "INVALID" in error.name() or "UNSUPPORTED" in error.name():
                    raise CannotContinue(f"transactional id {self._id}: {error.str()}") from None
                self._wait(error.str())
        return self._producer

    def send(self, records: Iterable[Outgoing]) -> None:
        """Add records to the transaction. They travel while the caller works on the next."""
        producer = self.open()
        try:
            if self._begun is not producer:
                producer.begin_transaction()
                self._begun = producer
            for outgoing in records:
                self._produce(producer, outgoing)
            producer.poll(0)  # or the client keeps its copy of all that has been delivered
        except _FAILURES as failure:
            self._abort(producer, _cause(failure))

    def abandon(self) -> None:
        """Give up what has been sent and not committed. If Kafka is away, the next producer aborts it."""
        if producer := self._begun:
            self._producer = self._begun = None
            with suppress(*_FAILURES, _Hung):
                _within(self._timeout + 1, partial(producer.abort_transaction, self._timeout))

    def commit(self, records: Iterable[Outgoing], offsets: Mapping[Place, int | GroupOffset], membership: Any) -> None:
        """`membership` is the group's metadata as of the assignment. By it the broker refuses a replaced replica."""
        self.send(records)
        producer, topic, self._begun = self.open(), self._settings.topic, None
        positions = [
            TopicPartition(topic(name), at, *((to, OUR_OFFSET) if isinstance(to, int) else to))
            for (name, at), to in offsets.items()
        ]
        try:
            self._deliver(producer)
            if positions:  # nothing is committed yet, so giving up early is safe. A slow cluster earns more patience.
                patience = min(self._timeout, _FIRST_PATIENCE_SECONDS) * 2**self._hangs_in_a_row
                self._repeat(producer.send_offsets_to_transaction, positions, membership, patience=patience)
            self._repeat(producer.commit_transaction)
        except _FAILURES as failure:
            self._abort(producer, _cause(failure))
        except _Hung as hung:
            self._replace(self._count(hung))
        self._hangs_in_a_row = 0
        if not self._was_sent_once(producer):
            log.warning("client replaced", client="producer", cause="a copy of its last commit may be on its way")
            self._retire(producer)

    def serve_logs(self) -> None:
        try:
            self.open().poll(0)
        except _FAILURES as failure:
            self._replace(_cause(failure))

    def _produce(self, producer: Producer, outgoing: Outgoing) -> None:
        produce, topic = producer.produce, self._settings.topic(outgoing.topic)
        key, partition = outgoing.key, outgoing.partition
        for value in outgoing.values:
            while True:
                try:
                    produce(topic, value, key, partition)
                    break
                except BufferError:  # the queue is full; it empties by delivery or, at the latest, by timeout
                    if not producer.poll(self._timeout):
                        self._wait("the producer's queue is full")

    def _deliver(self, producer: Producer) -> None:
        """Once a transaction has failed, the client holds its other records back until they expire."""
        for seconds in count(1):
            if not producer.flush(1):
                return
            _raise_if_failed(producer)
            if seconds % self._timeout == 0:
                self._wait("records are still undelivered")

    def _abort(self, producer: Producer, cause: str) -> NoReturn:
        self._begun = None
        try:
            self._repeat(producer.abort_transaction)
        except (*_FAILURES, _Hung):
            self._replace(cause)
        self._retire(producer)  # the abort may also have dropped batches whose sequence numbers the broker has seen
        raise Aborted(cause)

    def _was_sent_once(self, producer: Producer) -> bool:
        """A log that shows no try at all proves nothing, so that counts as a no."""
        try:
            producer.poll(0)
        except _FAILURES:
            return False
        return self._log.take_tries() == 1

    def _retire(self, producer: Producer) -> None:
        """The outcome of its last transaction is known, so the state need not be read again."""
        self._producer = None
        discard(producer)

    def _replace(self, cause: str) -> NoReturn:
        self._producer = None
        raise InDoubt(cause)

    def _count(self, hung: _Hung) -> str:
        self._hangs_in_a_row, self._hangs = self._hangs_in_a_row + 1, self._hangs + 1
        if self._hangs_in_a_row >= _MOST_HANGS_IN_A_ROW or self._hangs >= _MOST_HANGS:
            raise CannotContinue(f"{hung}, as did those before it, and only a restart can recover")
        return str(hung)

    def _repeat(self, call: Callable[..., object], *arguments: object, patience: float | None = None) -> None:
        while True:
            try:
                _within(min(patience or self._patience, self._patience), partial(call, *arguments, self._timeout))
                return
            except KafkaException as exception:
                if not exception.args[0].retriable():
                    raise
                self._wait(exception.args[0].str())


def _raise_if_failed(producer: Producer) -> None:
    """The client has no call for this. But in refusing to begin a second transaction, it gives the first's error."""
    try:
        producer.begin_transaction()
    except KafkaException as refusal:
        if refusal.args[0].code() != KafkaError._STATE:
            raise


def _cause(failure: BaseException) -> str:
    if isinstance(failure, KafkaException):
        return str(failure.args[0].str())
    return _cause(failure.__cause__) if failure.__cause__ else str(failure)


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
        raise _Hung(f"the Kafka client has hung for {seconds} s") from None
