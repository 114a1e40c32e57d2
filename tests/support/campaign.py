"""Three replicas under load, killed, frozen and stopped at seeded random moments. `make faults` runs it."""

import argparse
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from tests.support.broker import find_broker
from tests.support.processes import until
from tests.support.stack import Stack
from tests.support.workload import evenings


class Campaign:
    def __init__(self, stack, seed, **variables):
        self.stack, self.chance, self.variables = stack, random.Random(seed), variables
        self.faults, self.replicas = Counter(), {}

    def run(self, kills, shares, series, report=lambda _: None):
        others = max(1, kills // 10)
        plan = [self.kill_in_transaction, self.kill] * (kills // 2) + [self.kill] * (kills % 2)
        plan += [self.freeze, self.leave] * others
        self.chance.shuffle(plan)
        for fault, batch in zip(plan, evenings(self.chance, shares, series, len(plan)), strict=True):
            self.revive()
            fault(self.replicas[self.chance.choice("012")], batch)
            report(self.faults)
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            self.revive()
            with suppress(TimeoutError):
                self.stack.drain(5)
                break
        return self.stack.verdict()

    def revive(self):
        """As a supervisor would, under the same instance id."""
        for instance in "012":
            if instance not in self.replicas or self.replicas[instance].process.poll() is not None:
                seed = self.chance.random()
                self.replicas[instance] = self.stack.start(instance, faulty=True, FAULT_SEED=seed, **self.variables)

    def kill(self, replica, batch):
        """At any moment: starting, restoring, rebalancing or working."""
        if self.chance.random() < 0.7:
            self._settle(replica, self.chance.choice(["restoring", "restored"]))
        self.stack.send(*batch)
        time.sleep(self.chance.random() * 0.2)
        replica.kill()
        self.faults["kills"] += 1

    def kill_in_transaction(self, replica, batch):
        struck = self._strike(replica, batch, signal.SIGUSR1)
        self.faults.update(["kills", *(["mid-transaction"] if struck and struck != "committed" else [])])
        replica.kill()

    def freeze(self, replica, batch):
        """For longer than the session, so that the others take over its partitions before it wakes."""
        self._strike(replica, batch, signal.SIGUSR2)
        replica.process.send_signal(signal.SIGSTOP)
        time.sleep(int(self.stack.environment["EXDATE_KAFKA_SESSION_TIMEOUT_MS"]) / 1000 + 1 + self.chance.random() * 4)
        replica.process.send_signal(signal.SIGCONT)
        self.faults["freezes"] += 1
        if not replica.logs("fault"):  # it is still armed
            replica.kill()

    def leave(self, replica, batch):
        self._settle(replica, "restored")
        self.stack.send(*batch)
        replica.process.terminate()
        replica.process.wait(60)
        self.faults["stops"] += 1

    def _settle(self, replica, event):
        until(lambda: replica.logs(event) or replica.process.poll() is not None, f"a replica to log {event}")

    def _strike(self, replica, batch, arming):
        self._settle(replica, "restored")
        before = len(replica.logs("fault"))
        replica.process.send_signal(arming)
        self.stack.send(*batch)
        with suppress(TimeoutError):  # none of the batch may be for its partitions
            return until(lambda: replica.logs("fault")[before:], "the fault", 3)[0]["point"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--without-transaction", action="store_true", help="show that the campaign can fail")
    options = parser.parse_args()
    variables = {"WITHOUT_TRANSACTION": "1"} if options.without_transaction else {}
    with tempfile.TemporaryDirectory() as folder, find_broker() as broker, Stack(broker, Path(folder), 6) as stack:
        campaign = Campaign(stack, options.seed, **variables)
        verdict = campaign.run(
            options.kills, options.kills * 12, 130, lambda faults: print(dict(faults), file=sys.stderr)
        )
    faults = campaign.faults
    print(
        f"{faults['kills']} kills ({faults['mid-transaction']} aimed mid-transaction), {faults['freezes']} freezes, "
        f"{faults['stops']} stops; of {verdict.events:,} events {verdict.lost} lost, {verdict.repeated} repeated, "
        f"{verdict.wrong} wrong"
    )
    return 1 if verdict.lost or verdict.repeated or verdict.wrong else 0


if __name__ == "__main__":
    sys.exit(main())
