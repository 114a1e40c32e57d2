"""From release 0.1.0, as git has it, to this one."""

import random
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.support.build import action, chain, close, isin
from tests.support.stack import Stack

RELEASE = "2a7738b"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run(
        ["git", "archive", RELEASE, "consumer", "schemas"], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return ["env", "-C", folder, sys.executable, "-m", "consumer", "run"]


def test_a_rolling_upgrade_under_load_loses_and_repeats_nothing(broker, tmp_path, released):
    """Each share's inputs are spread over the steps, so every replica goes on from state that another wrote."""
    chance, steps = random.Random(5), [[] for _ in range(7)]
    for share in map(isin, range(60)):
        inputs = [action(isin=share), chain(5, isin=share), close(isin=share), close(45, isin=share, revision=2)]
        for message, step in zip(inputs, sorted(chance.randrange(7) for _ in inputs), strict=True):
            steps[step].append(message)

    with Stack(broker, tmp_path, partitions=6, extra=False) as stack:
        replicas = {name: stack.start(name, command=released) for name in "01"}

        def then(name=None, **how):
            stack.send(*steps.pop(0))
            if name:
                replicas[name].stop()
                replicas[name] = stack.start(name, **how).ready()
            stack.drain()

        then()
        then("0")
        then("0", command=released)  # until the extra topics are in use, there is a way back
        stack.exdate("topics", "create")
        then("0")
        assert replicas["0"].ready().metric("exdate_extra_topics_in_use") == 0  # the group is mixed
        assert "another replica" in replicas["0"].await_log("the checks only warn")["cause"]
        then()
        then("1")
        for replica in replicas.values():
            replica.await_metric(1, "exdate_extra_topics_in_use")
        then()
        stack.assert_exactly_once()
        assert len(stack.events("adjusted-series")) == 600

        replicas["0"].stop()
        assert "reads format 1" in stack.start("0", command=released).failure()
