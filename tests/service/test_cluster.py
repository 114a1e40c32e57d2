"""A broker that has just become the group's coordinator refuses at first, and librdkafka does not ask again."""

from concurrent.futures import Future
from itertools import repeat
from types import SimpleNamespace

import pytest
from confluent_kafka import KafkaError, KafkaException

from consumer.kafka import clients
from consumer.kafka.cluster import Cluster, Denied
from consumer.service.errors import Unreachable
from consumer.settings import Settings


@pytest.fixture
def refusing(monkeypatch):
    def cluster(codes):
        codes = iter(codes)

        def describe(groups, **_):
            answer, code = Future(), next(codes, None)
            answer.set_exception(KafkaException(KafkaError(code))) if code else answer.set_result("the group")
            return {groups[0]: answer}

        admin = SimpleNamespace(describe_consumer_groups=describe, poll=lambda _: None)
        monkeypatch.setattr(clients, "admin", lambda *_: admin)
        return Cluster(Settings(bootstrap_servers="127.0.0.1:1", timeout_seconds=1))

    return cluster


def test_a_coordinator_that_is_loading_is_asked_again(refusing):
    assert refusing([KafkaError.COORDINATOR_LOAD_IN_PROGRESS] * 2).group() == "the group"


def test_one_that_keeps_loading_is_given_up_with_that_cause(refusing):
    with pytest.raises(Unreachable, match="COORDINATOR_LOAD_IN_PROGRESS"):
        refusing(repeat(KafkaError.COORDINATOR_LOAD_IN_PROGRESS)).group()


def test_a_denial_is_not_asked_again(refusing):
    with pytest.raises(Denied):
        refusing([KafkaError.GROUP_AUTHORIZATION_FAILED]).group()
