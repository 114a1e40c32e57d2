"""Three replicas under load, and seeded faults. `make faults` runs it on three brokers."""

import argparse
import random
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

from tabulate import tabulate

from consumer.messages.inputs import Listing
from tests.support.broker import POM, Broker
from tests.support.build import isin, listing, option
from tests.support.faults import FAULTS
from tests.support.network import Network, why_no_network
from tests.support.oracle import Verdict
from tests.support.processes import classpath, until
from tests.support.replicated import ThreeBrokers
from tests.support.stack import Stack
from tests.support.traffic import Traffic
from tests.support.workload import evenings

THEIR_TOPICS = (1, 12, 4)
STAYING, STAYING_SECONDS, LARGE_STATE_BYTES = "restart with 250 MB of state: partitions that stay", 2, 250 * 10**6


class Campaign:
    def __init__(self, stack, seed, kafka=None, partitioner="murmur2_random", **variables):
        self.stack, self.kafka, self.chance, self.variables = stack, kafka, random.Random(seed), variables
        self.traffic, self.replicas = Traffic(stack, partitioner), {}
        self.waits, self.exits, self.kind = defaultdict(list), Counter(), "start"

    def run(self, plan, series=30, report=lambda *_: None, finale=lambda _: None):
        batches = evenings(self.chance, 3 * len(plan), series, len(plan), takeovers=True)
        for name in "012":
            self.start(name, until=None)
        with self.traffic:
            self.settle()
            for self.kind, batch in zip(plan, batches, strict=True):
                since = time.monotonic()
                self.traffic.add(batch)
                FAULTS[self.kind].strike(self)
                self.settle()
                self.waits[self.kind].append(self.traffic.longest_wait(since))
                report(self.kind, self.waits[self.kind][-1])
            finale(self)
        assert not self.traffic.errors, self.traffic.errors
        self.stack.drain()
        return self.stack.verdict()

    def choose_replica(self):
        return self.chance.choice(sorted(self.replicas))

    def start(self, name, until="restored"):
        group = self.kafka and self.kafka.network and self.kafka.network.group(name)
        variables = self.variables | {"FAULT_SEED": self.chance.random()}
        self.replicas[name] = self.stack.start(name, faulty=True, group=group, **variables)
        if until:
            self._await(lambda: self.replicas[name].count(until), f"replica {name} to log {until}")

    def stop(self, name, how):
        process = self.replicas.pop(name).process
        process.send_signal(how)
        self.exits[self.kind] += process.wait(60) not in (0, -signal.SIGKILL)

    def restart(self, name, how, until="restored"):
        self.stop(name, how)
        self.start(name, until)

    def provoke(self, name, arming, event):
        """Arm a fault in the replica's next transaction, and wait until it has struck."""
        replica = self.replicas[name]
        before = replica.count(event)
        replica.process.send_signal(arming)
        until(lambda: replica.count(event) > before, f"replica {name} to log {event}", pause=0.02)

    def pause(self, seconds):
        with suppress(TimeoutError):
            self._await(lambda: False, "", seconds)

    def settle(self):
        self._await(lambda: all(replica.count("starting") for replica in self.replicas.values()), "the replicas")
        self._await(lambda: all(replica.get("/readyz")[0] == 200 for replica in self.replicas.values()), "readiness")
        self.traffic.settle(self._supervise)

    def _await(self, condition, what, seconds=240):
        until(lambda: self._supervise() or condition(), what, seconds)

    def _supervise(self):
        """Restart a replica that has exited by itself, as Kubernetes would."""
        for name, replica in list(self.replicas.items()):
            if replica.process.poll() is not None:
                print(f"{self.kind}: replica {name} exited: {replica.logs('cannot continue')}", file=sys.stderr)
                self.exits[self.kind] += 1
                self.start(name, until=None)


def restart_with_large_state(run):
    """A kill, and then a graceful restart. A partition stays if no replica reads its state again."""
    stack, chance, run.kind = run.stack, run.chance, STAYING
    series = (option(chance.randbytes(64).hex()) for _ in range(10_000))  # random ids, which do not compress
    template = stack.codec.encode(listing(*series, isin=isin(0)))
    shares = map(isin, range(800_000_000, 900_000_000))
    while sum(replica.metric("exdate_state_bytes") for replica in run.replicas.values()) < LARGE_STATE_BYTES:
        some = [next(shares) for _ in range(20)]
        values = (
            {"key": share.encode(), "value": template.replace(isin(0).encode(), share.encode())} for share in some
        )
        stack.send_raw(*({"topic": Listing.TOPIC} | value for value in values))
        run.settle()
    for how in (signal.SIGKILL, signal.SIGTERM):
        run.pause(5)
        others = {name: len(run.replicas[name].logs("restoring")) for name in "02"}
        own = {number for name in others for number in run.replicas[name].logs("restored")[-1]["partitions"]}
        since = time.monotonic()
        run.restart("1", how)
        run.settle()
        reread = {
            at
            for name, n in others.items()
            for one in run.replicas[name].logs("restoring")[n:]
            for at in one["partitions"]
        }
        assert own and not own & reread, f"the state of partitions {own & reread} was read again"
        run.waits[STAYING].append(run.traffic.longest_wait(since, own))


def plan_of(chance, quick, slow):
    weights = [fault.weight for fault in FAULTS.values()]
    plan = chance.choices(list(FAULTS), weights, k=quick) + list(slow)
    chance.shuffle(plan)
    return plan


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2], help="even ones use other teams' topics")
    parser.add_argument("--quick", type=int, default=40, help="quick faults for each seed")
    parser.add_argument("--slow", nargs="*", choices=FAULTS, default=[k for k, f in FAULTS.items() if not f.weight])
    parser.add_argument("--slow-seeds", type=int, default=2, help="so many seeds also get each slow fault once")
    parser.add_argument("--large-state", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--without-transaction", action="store_true", help="show that the campaign can fail")
    parser.add_argument("--keep", type=Path, help="a folder for the logs")
    options = parser.parse_args()
    network = _network_for(options.slow if options.slow_seeds else [])
    options.slow = [kind for kind in options.slow if network or not FAULTS[kind].needs_network]
    waits, exits, verdicts = defaultdict(list), Counter(), []
    for number, seed in enumerate(options.seeds):
        campaign, verdict = _one_seed(seed, number, options, network)
        print(f"seed {seed}: {verdict}", file=sys.stderr)
        for kind, found in campaign.waits.items():
            waits[kind, _target(kind, seed)] += found
        exits.update({(kind, _target(kind, seed)): times for kind, times in campaign.exits.items()})
        verdicts.append(verdict)

    in_order = sorted(waits.items(), key=lambda row: [*FAULTS, STAYING].index(row[0][0]))
    rows = [(kind, len(found), max(found), target, exits[kind, target]) for (kind, target), found in in_order]
    print(tabulate(rows, ["Fault", "Times", "Longest wait, s", "Target, s", "Exits"], "github", floatfmt=".1f"))
    total = Verdict(*map(sum, zip(*verdicts, strict=True)))
    print(f"{sum(row[1] for row in rows):,} faults: {total}")
    return int(any(total[1:]) or bool(exits.total()) or any(wait > target for _, _, wait, target, _ in rows))


def _network_for(kinds):
    if not any(FAULTS[kind].needs_network for kind in kinds):
        return None
    if cause := why_no_network():
        print(f"The network splits are left out. They need Linux, root, iproute2 and nftables: {cause}")
        return None
    classpath(POM)  # Maven cannot be reached from inside
    return Network()


def _is_forwarded(seed):
    return seed % 2 == 0


def _target(kind, seed):
    if kind not in FAULTS:
        return STAYING_SECONDS
    return FAULTS[kind].forwarded_target if _is_forwarded(seed) else FAULTS[kind].target


def _one_seed(seed, number, options, network):
    with ExitStack() as held:
        folder = Path(
            tempfile.mkdtemp(dir=options.keep) if options.keep else held.enter_context(tempfile.TemporaryDirectory())
        )
        kafka, theirs = held.enter_context(ThreeBrokers(folder, network)), _is_forwarded(seed)
        stack = held.enter_context(Stack(Broker(kafka.address, None), folder, 6, inputs=theirs and THEIR_TOPICS))
        variables = {"WITHOUT_TRANSACTION": "1"} if options.without_transaction else {}
        campaign = Campaign(stack, seed, kafka, "consistent_random" if theirs else "murmur2_random", **variables)
        plan = plan_of(campaign.chance, options.quick, options.slow if number < options.slow_seeds else [])
        return campaign, campaign.run(
            plan,
            report=lambda kind, wait: print(f"{time.strftime('%T')} {kind}: {wait:.1f} s", file=sys.stderr),
            finale=restart_with_large_state if options.large_state and number == 0 else lambda _: None,
        )


if __name__ == "__main__":
    sys.exit(main())
