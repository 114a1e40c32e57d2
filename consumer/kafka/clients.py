"""How each Kafka client is set up. Users may pass any librdkafka setting but those that the guarantee rests on."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, libversion
from confluent_kafka.admin import AdminClient

from consumer import msk
from consumer.codec.framing import Codec
from consumer.kafka.resends import ResendLog
from consumer.monitoring.logs import client_log
from consumer.service import topics
from consumer.settings import Settings, SettingsError

if TYPE_CHECKING:
    from consumer.codec.registry import ConfluentRegistry

T = TypeVar("T")

SLACK_BYTES = topics.SLACK_BYTES
LIBRDKAFKA = libversion()[0]

_READING = {
    "isolation.level": "read_committed",
    "enable.auto.commit": "false",
    "enable.auto.offset.store": "false",
    "enable.partition.eof": "true",
    "allow.auto.create.topics": "false",
}
_GROUP = {"group.protocol": "classic", "partition.assignment.strategy": "range", "auto.offset.reset": "error"}
_WRITING = {
    "enable.idempotence": "true",
    "acks": "all",
    "partitioner": "murmur2_random",
    "allow.auto.create.topics": "false",
}
_FIXED = _READING | _GROUP | _WRITING
_ALIASES = {"request.required.acks": "acks", "auto.commit.enable": "enable.auto.commit"}
_OUR_OWN = {
    "bootstrap.servers": "EXDATE_BOOTSTRAP_SERVERS",
    "metadata.broker.list": "EXDATE_BOOTSTRAP_SERVERS",
    "group.id": "EXDATE_GROUP_ID",
    "transactional.id": "EXDATE_INSTANCE_ID",
    "transaction.timeout.ms": "EXDATE_TRANSACTION_TIMEOUT_SECONDS",
    "message.max.bytes": "EXDATE_MAX_RECORD_BYTES",
    "test.mock.num.brokers": "`exdate demo`",
}

# One fetch is in flight per broker, so a partition that resumes waits for it; a full queue rests for the back-off.
_FETCHING = {
    "fetch.wait.max.ms": 100,
    "fetch.queue.backoff.ms": 10,
    "queued.max.messages.kbytes": 4 * 1024,
    "max.partition.fetch.bytes": 2**19,
}
# Each request costs a round trip, so batches are large. They stay below `MAX_EVENT_BYTES`, which every topic takes.
_SENDING = {"compression.type": "lz4", "linger.ms": 5, "batch.size": 2**19}
_COMMON = {
    "client.id": "exdate",
    "socket.nagle.disable": True,
    "socket.keepalive.enable": True,
    "reconnect.backoff.max.ms": 1000,
    "socket.connection.setup.timeout.ms": 10_000,
    "topic.metadata.refresh.interval.ms": 30_000,
}


def check_options(settings: Settings) -> dict[str, str]:
    options = settings.kafka_options()
    for written, value in options.items():
        name = written.removeprefix("topic.")  # librdkafka takes a topic's settings with or without it
        name = _ALIASES.get(name, name)
        if name in _OUR_OWN:
            raise SettingsError(f"the client setting {written} is not passed through; use {_OUR_OWN[name]}")
        if name in _FIXED and value.lower() != _FIXED[name]:
            raise SettingsError(f"the client setting {written} must be {_FIXED[name]}: the guarantee rests on it")
    return {name: value for name, value in options.items() if name not in _FIXED}


def admin(settings: Settings, on_error: Callable[[KafkaError], None]) -> AdminClient:
    return _make(AdminClient, settings, {}, {"error_cb": on_error, "allow.auto.create.topics": False})


def group_consumer(settings: Settings, member_name: str | None = None) -> Consumer:
    """With a `member_name` it is a static member: after a crash it gets its partitions back at once."""
    defaults = _FETCHING | {"check.crcs": True, "session.timeout.ms": 30_000, "heartbeat.interval.ms": 300}
    fixed = _READING | _GROUP | {"group.id": settings.group}
    return _make(Consumer, settings, defaults, fixed | ({"group.instance.id": member_name} if member_name else {}))


def reader(settings: Settings, check_crcs: bool, out_of_range: str = "earliest") -> Consumer:
    """It is assigned its partitions, never joins the group and never commits."""
    fixed = _READING | {"group.id": settings.group, "auto.offset.reset": out_of_range}
    return _make(Consumer, settings, _FETCHING | {"check.crcs": check_crcs}, fixed)


def offsets_reader(settings: Settings, settled: bool) -> Consumer:
    """It only asks for the group's offsets. The isolation level decides whether that waits for open transactions."""
    fixed = {"group.id": settings.group, "isolation.level": "read_committed" if settled else "read_uncommitted"}
    return _make(Consumer, settings, {}, _READING | fixed)


def producer(settings: Settings, transactional_id: str | None = None, log: ResendLog | None = None) -> Producer:
    timeout_ms = settings.transaction_timeout_seconds * 1000
    fixed: dict[str, Any] = {"transactional.id": transactional_id, "transaction.timeout.ms": timeout_ms}
    if transactional_id is None:
        fixed = {"message.timeout.ms": timeout_ms}
    defaults = {
        # Sending offsets blocks for as long as a request may take, whatever timeout the call is given.
        "socket.timeout.ms": min(2000 * settings.timeout_seconds, timeout_ms - 100),
        # Bootstrapping again retires every broker's handle, which hangs the client: see `Transactions`.
        "metadata.recovery.strategy": "none",
    }
    return _make(Producer, settings, _SENDING | defaults, _WRITING | fixed | (log.options if log else {}))


def codec(settings: Settings) -> Codec:
    return Codec(registry(settings) if settings.registry_url else None)


def registry(settings: Settings) -> "ConfluentRegistry":
    from consumer.codec.registry import ConfluentRegistry  # slow to import, and many never need it

    if not settings.registry_url:
        raise SettingsError("name the registry with --registry-url or EXDATE_REGISTRY_URL")
    try:
        return ConfluentRegistry(settings.registry_options(), settings.topic_prefix)
    except (ValueError, TypeError, OSError) as error:
        cause = "its URL is not valid" if "://" in str(error) or "@" in str(error) else error  # it may hold a password
        raise SettingsError(f"the registry's settings are refused: {cause}") from None


def _make(
    client: Callable[[dict[str, Any]], T], settings: Settings, defaults: dict[str, Any], fixed: dict[str, Any]
) -> T:
    ours: dict[str, Any] = {
        "bootstrap.servers": settings.bootstrap_servers,
        "message.max.bytes": settings.max_record_bytes + SLACK_BYTES,
        "logger": client_log,
    }
    if settings.msk_iam_region:
        defaults = defaults | msk.options(settings.msk_iam_region)
    try:
        return client(_COMMON | defaults | check_options(settings) | ours | fixed)
    except KafkaException as error:
        raise SettingsError(f"the client settings are refused: {error.args[0].str()}") from None
    except (TypeError, ValueError) as error:
        raise SettingsError(f"the client settings are refused: {error}") from None
