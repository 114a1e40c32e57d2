"""Confluent's Schema Registry. If it is well, and still cannot give a record's schema, the record is at fault."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar
from uuid import UUID

import httpx2
from confluent_kafka import schema_registry as confluent
from confluent_kafka.schema_registry.error import OAuthTokenError, SchemaRegistryError
from fastavro.schema import SchemaParseException, UnknownType

from consumer.codec.framing import RegistryUnavailable, SchemaRejected
from consumer.codec.schemas import Schema, versions_of
from consumer.messages.errors import Refusal, quoted
from consumer.messages.events import Adjustment

T = TypeVar("T")

_NO_SUCH_SUBJECT, _NO_SUCH_SCHEMA = 40401, 40403
_PAUSES_SECONDS = (0.5, 1)
"""A passing error, or a node that lags behind the others, must not cost a good record a dead letter."""
_HURRY_SECONDS = 60
"""For so long after a schema was asked for in vain there are no pauses, or a flood of junk would hold up all input."""
_NUMERIC = ("timeout", "retries", ".ms", ".sec", "capacity")


class _NotGiven(Refusal):
    """The registry has not given a schema, and may yet if it is asked again."""


class ConfluentRegistry:
    def __init__(self, config: Mapping[str, str], topic_prefix: str = "") -> None:
        numbers = {name: int(value) for name, value in config.items() if name.endswith(_NUMERIC)}
        self._client = confluent.SchemaRegistryClient({"timeout": 5, "max.retries": 0, **config, **numbers})
        self._prefix, self._hurry_until = topic_prefix, 0.0

    def schema(self, schema_id: int | UUID) -> Schema:
        return self._schema(schema_id, None)

    def schema_in(self, topic: str, schema_id: int | UUID) -> Schema:
        """By the topic's subject, the registry finds an id outside its default context."""
        for pause in _PAUSES_SECONDS:
            try:
                return self._schema_if_well(topic, schema_id)
            except _NotGiven:
                if time.monotonic() >= self._hurry_until:
                    time.sleep(pause)
        try:
            return self._schema_if_well(topic, schema_id)
        except _NotGiven:
            self._hurry_until = time.monotonic() + _HURRY_SECONDS
            raise

    def _schema_if_well(self, topic: str, schema_id: int | UUID) -> Schema:
        try:
            return self._schema(schema_id, self.subject(topic))
        except RegistryUnavailable as trouble:
            if not self._is_well():
                raise
            cause = f"the registry is well, but for schema {schema_id} {trouble}; mend that, then redrive"
            raise _NotGiven("UNREADABLE", cause) from None

    def _is_well(self) -> bool:
        """Whether it answers, afresh, the question that the service starts with."""
        self._client.clear_caches()
        try:
            self.our_id(Adjustment.TOPIC)
        except (RegistryUnavailable, SchemaRejected):
            return False
        return True

    def _schema(self, schema_id: int | UUID, subject: str | None) -> Schema:
        client = self._client
        found = _ask(
            lambda: (
                client.get_schema(schema_id, subject)
                if isinstance(schema_id, int)
                else client.get_schema_by_guid(str(schema_id))
            ),
            absent=_NotGiven("UNREADABLE", f"the registry has no schema {schema_id}; register it, then redrive"),
        )
        if not found.schema_str:
            raise RegistryUnavailable("the schema registry's answer holds no schema")
        if found.schema_type not in (None, "AVRO") or found.references:
            raise Refusal("UNREADABLE", f"schema {schema_id} is not a self-contained Avro schema")
        try:
            return Schema(found.schema_str)
        except (SchemaParseException, UnknownType, ValueError, KeyError, TypeError, RecursionError) as error:
            raise Refusal("UNREADABLE", f"schema {schema_id} is not valid Avro: {quoted(error)}") from None

    def our_id(self, topic: str) -> int:
        return self.version_id(topic, 0)

    def version_id(self, topic: str, version: int) -> int:
        subject = self.subject(topic)
        absent = SchemaRejected(f"our schema is not registered as {subject}; run `exdate topics register-schemas`")
        found = _ask(lambda: self._client.lookup_schema(subject, _ours(topic, version)), absent)
        if found.schema_id is None:
            raise RegistryUnavailable("the schema registry's answer holds no id")
        return found.schema_id

    def register(self, topic: str, version: int = 0) -> int:
        return _ask(lambda: self._client.register_schema(self.subject(topic), _ours(topic, version)))

    def subject(self, topic: str) -> str:
        return f"{self._prefix}{topic}-value"


def _ours(topic: str, version: int) -> confluent.Schema:
    return confluent.Schema(versions_of(topic)[version].text, "AVRO")


def _ask(question: Callable[[], T], absent: Exception | None = None) -> T:
    try:
        return question()
    except SchemaRegistryError as error:
        # A bare 404 may come from a proxy or a wrong path, so only the registry's own codes count.
        if absent and error.error_code in (_NO_SUCH_SUBJECT, _NO_SUCH_SCHEMA):
            raise absent from None
        if not absent and error.http_status_code in (409, 422):
            raise SchemaRejected(f"the registry refuses the schema: {error.error_message}") from None
        raise RegistryUnavailable(f"the schema registry answered with HTTP {error.http_status_code}") from None
    # The client takes any body for a JSON object, so an empty one ends in a TypeError or an AttributeError.
    except (httpx2.HTTPError, OAuthTokenError, OSError, ValueError, TypeError, AttributeError) as error:
        raise RegistryUnavailable(f"the schema registry gave no usable answer ({type(error).__name__})") from None
