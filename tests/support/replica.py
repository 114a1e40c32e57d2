"""`exdate run` in a process of its own."""

import json
import signal
import subprocess
from contextlib import contextmanager
from functools import cached_property

from prometheus_client.parser import text_string_to_metric_families

from tests.support import ROOT
from tests.support.processes import get, until


class Replica:
    def __init__(self, command, environment, log_path, group=None):
        self.log_path = log_path
        with log_path.open("w") as log:
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, cwd=ROOT, group=group)

    def logs(self, event=None):
        """Every complete line must be JSON."""
        lines = map(json.loads, self.log_path.read_text().split("\n")[:-1])
        return [line for line in lines if event in (None, line["event"])]

    def count(self, event):
        """Quicker than `logs`."""
        return self.log_path.read_text().count(f'"event": "{event}"')

    def await_(self, condition, what):
        def checked():
            alive = self.process.poll() is None
            value = condition()
            assert value or alive, f"it exited before {what}:\n{self.log_path.read_text()[-3000:]}"
            return value

        return until(checked, lambda: f"{what}:\n{self.log_path.read_text()[-3000:]}")

    def await_log(self, event):
        return self.await_(lambda: self.logs(event), f"logging {event!r}")[-1]

    def get(self, path):
        return get(f"http://127.0.0.1:{self.port}{path}")

    @cached_property
    def port(self):
        return self.await_log("starting")["http_port"]

    def ready(self):
        self.await_(lambda: self.get("/readyz")[0] == 200, "being ready")
        return self

    def metric(self, name, **labels):
        """The sum of the matching samples, or None if there is none."""
        samples = (
            sample for family in text_string_to_metric_families(self.get("/metrics")[1]) for sample in family.samples
        )
        found = [s.value for s in samples if s.name == name and labels.items() <= s.labels.items()]
        return sum(found) if found else None

    def await_metric(self, value, name, **labels):
        self.await_(lambda: self.metric(name, **labels) == value, f"{name}{labels} being {value}")

    def failure(self):
        """Wait for it to give up, and return why it did."""
        assert self.process.wait(60) in (1, 2), self.log_path.read_text()[-3000:]
        return self.logs("cannot continue")[-1]["cause"]

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log_path.read_text()[-3000:]

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.process.kill()
        self.process.wait()
