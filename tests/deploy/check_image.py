"""The image, built and run by a container engine. Only `make check-image` collects this file.

It shares the host's network to reach the broker on loopback, so it needs Linux.
"""

import json
import os
import shutil
import signal
import subprocess
import uuid

import pytest

from tests.support import ROOT
from tests.support.build import action, close, listing
from tests.support.processes import call

NAME = f"exdate-check-{uuid.uuid4().hex[:8]}"


class Docker:
    """Podman takes the same arguments."""

    def __init__(self, program):
        self.program = program

    def command(self, options, arguments):
        hardened = ["--read-only", "--cap-drop=ALL"]  # as in the chart
        return [self.program, "run", "--rm", f"--name={NAME}", *hardened, *options, NAME, *arguments]

    def terminate(self, _):
        call(self.program, "stop", NAME)

    def remove_container(self):
        subprocess.run([self.program, "rm", "--force", NAME], capture_output=True)


class Buildah:
    """It runs as the image's user and with its variables, but must be told the entry point."""

    program = "buildah"

    def command(self, options, arguments):
        config = json.loads(call("buildah", "inspect", "--type=image", NAME))["OCIv1"]["config"]
        call("buildah", "from", "--pull-never", f"--name={NAME}", NAME)
        inside = [*config["Entrypoint"], *(arguments or config["Cmd"])]
        return ["buildah", "run", "--cap-drop=ALL", *options, NAME, "--", *inside]

    def terminate(self, pid):
        """buildah answers SIGTERM by killing its command, so the signal goes to that: its last descendant."""
        if children := subprocess.run(["ps", "--ppid", str(pid), "-o", "pid="], capture_output=True).stdout.split():
            self.terminate(int(children[-1]))
        else:
            os.kill(pid, signal.SIGTERM)

    def remove_container(self):
        subprocess.run(["buildah", "rm", NAME], capture_output=True)


@pytest.fixture(scope="module")
def engine():
    installed = filter(shutil.which, ("docker", "podman", "buildah"))
    working = (name for name in installed if subprocess.run([name, "info"], capture_output=True).returncode == 0)
    program = os.environ.get("EXDATE_TEST_ENGINE") or next(working, None)
    assert program, "none of Docker, Podman and buildah works here"
    call(program, "build", "--tag", NAME, ROOT)
    yield Buildah() if program == "buildah" else Docker(program)
    call(program, "rmi", NAME)


@pytest.fixture
def in_the_image(engine):
    """It gives the command that runs the image. Without arguments, the image's own apply."""

    def command(*arguments, **variables):
        settings = [f"--env={name}={value}" for name, value in variables.items() if name.startswith("EXDATE_")]
        return engine.command(["--network=host", *settings], arguments)

    yield command
    engine.remove_container()


def test_the_image_runs_the_demo(in_the_image):
    assert call(*in_the_image("demo")).count("is ADJUSTED") == 9


def test_the_image_adjusts_against_kafka_and_stops_on_sigterm(engine, in_the_image, stack):
    replica = stack.start(command=in_the_image(**stack.environment, EXDATE_HTTP_HOST="127.0.0.1")).ready()
    stack.send(action(), close(), listing())
    stack.assert_exactly_once()
    engine.terminate(replica.process.pid)
    assert replica.process.wait(60) == 0, replica.log_path.read_text()[-3000:]
