"""What differs on other people's clusters and machines."""

from concurrent.futures import Future
from types import SimpleNamespace

from consumer.kafka import clients
from consumer.kafka.cluster import Cluster, Topic
from consumer.settings import Settings
from tests.support.broker import IMAGE, POM, container_settings


def test_a_topic_keeps_its_id_when_the_controller_is_not_among_the_brokers(monkeypatch):
    described = Future()
    described.set_result(SimpleNamespace(partitions=[0, 1], topic_id="its-id"))
    topics = {"adjustments": SimpleNamespace(error=None)}
    metadata = SimpleNamespace(cluster_id="real", controller_id=-1, brokers={1: None}, topics=topics)
    admin = SimpleNamespace(list_topics=lambda *_: metadata, poll=lambda _: None)
    admin.describe_topics = lambda *_, **__: {"adjustments": described}
    monkeypatch.setattr(clients, "admin", lambda *_: admin)
    assert Cluster(Settings()).topics(["adjustments"]) == {"adjustments": Topic(2, "its-id")}


def test_the_container_has_the_port_asked_for_and_the_kafka_of_the_other_tests():
    assert container_settings(9092)["advertised.listeners"] == "PLAINTEXT://127.0.0.1:9092"
    assert f"<version>{IMAGE.removeprefix('apache/kafka:')}</version>" in POM.read_text()
