import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import find_broker
from tests.support.stack import Stack

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("COLUMNS", None)  # or output is wrapped


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("EXDATE_") and not name.startswith("EXDATE_TEST_"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def broker():
    """If Kafka cannot be had, the tests that need it fail. They never skip."""
    with find_broker() as found:
        yield found


@pytest.fixture
def stack(broker, tmp_path):
    with Stack(broker, tmp_path) as made:
        yield made


@pytest.fixture
def basic(broker, tmp_path):
    """A deployment with only the nine topics of release 0.1."""
    with Stack(broker, tmp_path, extra=False) as made:
        yield made


def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames or item.path.parent.name == "broker":
            item.add_marker("broker")
        if item.path.parent.name == "deploy":
            item.add_marker("deploy")
