"""Every kind of fault: what it does, how often it comes, and how long output may wait for it."""

import signal
import time
from collections.abc import Callable
from typing import NamedTuple

OUTAGE_SECONDS = 15
LONG_SECONDS = 40
"""Beyond the transaction timeout and the session timeout, both 30 s."""
CUT_OFF_SECONDS = 90
"""Also beyond the 60 s after which a replica that is out of the group takes a new client."""


class Fault(NamedTuple):
    strike: Callable
    weight: int
    """Its share of the quick faults. At 0 it is slow, and comes once a run."""
    target: float
    forwarded_target: float
    """Where most input is forwarded, and so takes several transactions."""
    needs_brokers: bool
    needs_network: bool


FAULTS = {}


def fault(weight=0, target=float("inf"), forwarded_target=None, needs_brokers=False, needs_network=False):
    traits = weight, target, forwarded_target or target, needs_brokers or needs_network, needs_network
    return lambda strike: FAULTS.setdefault(strike.__name__.replace("_", "-"), Fault(strike, *traits))


@fault(weight=25, target=8, forwarded_target=15)
def kill_replica_in_transaction(run):
    name = run.choose_replica()
    run.provoke(name, signal.SIGUSR1, "fault")
    run.restart(name, signal.SIGKILL)


@fault(weight=10, target=8, forwarded_target=15)
def kill_replica(run):
    run.pause(run.chance.random() * 0.3)
    run.restart(run.choose_replica(), signal.SIGKILL)


@fault(weight=3, target=8, forwarded_target=15)
def kill_replica_while_it_starts(run):
    run.restart(name := run.choose_replica(), signal.SIGKILL, until=run.chance.choice(["starting", "restoring"]))
    run.restart(name, signal.SIGKILL)


@fault(weight=4, target=8)
def restart_replica(run):
    run.restart(run.choose_replica(), signal.SIGTERM)


@fault(weight=28, target=8)
def pause_replica_in_transaction(run):
    run.provoke(name := run.choose_replica(), signal.SIGUSR2, "fault")
    run.pause(run.chance.random() * 0.5)
    run.replicas[name].process.send_signal(signal.SIGCONT)


@fault(weight=28, target=8)
def abort_transaction(run):
    run.provoke(run.choose_replica(), signal.SIGWINCH, "transaction aborted")


@fault(weight=2, target=8)
def hang_producer(run):
    run.provoke(run.choose_replica(), signal.SIGURG, "client replaced")


@fault(target=8)
def restart_replicas_in_turn(run):
    for name in list(run.replicas):
        run.restart(name, signal.SIGTERM)


@fault(target=8)
def scale_down_and_up(run):
    run.stop(name := run.choose_replica(), signal.SIGTERM)
    run.settle()
    run.start(name)


@fault()
def freeze_replica_until_replaced(run):
    run.provoke(name := run.choose_replica(), signal.SIGUSR2, "fault")
    run.pause(LONG_SECONDS)
    run.replicas[name].process.send_signal(signal.SIGCONT)


def _away(run, nodes, seconds, leave="kill", come_back="launch"):
    for node in nodes:
        getattr(node, leave)()
    run.pause(seconds)
    for node in nodes:
        getattr(node, come_back)()
    time.sleep(1)
    run.kafka.await_health()


def _group_coordinator(run):
    return run.kafka.coordinator("__consumer_offsets", run.stack.settings.group)


@fault(target=8, needs_brokers=True)
def restart_brokers_in_turn(run):
    for broker in run.kafka.brokers:
        _away(run, [broker], 0, "stop")


@fault(target=25, needs_brokers=True)
def kill_leader(run):
    partition = run.chance.randrange(run.stack.partitions)
    _away(run, [run.kafka.leader(run.stack.topic("exdate-state"), partition)], OUTAGE_SECONDS)


@fault(target=25, needs_brokers=True)
def kill_group_coordinator(run):
    _away(run, [_group_coordinator(run)], OUTAGE_SECONDS)


@fault(target=25, needs_brokers=True)
def kill_transaction_coordinator(run):
    transactional_id = f"{run.stack.settings.group}-{run.choose_replica()}"
    _away(run, [run.kafka.coordinator("__transaction_state", transactional_id)], OUTAGE_SECONDS)


@fault(target=25, needs_brokers=True)
def freeze_broker(run):
    broker = run.chance.choice([_group_coordinator(run), *run.kafka.brokers])
    _away(run, [broker], OUTAGE_SECONDS, "freeze", "thaw")


@fault(needs_brokers=True)
def kill_controller(run):
    _away(run, [run.kafka.controller], LONG_SECONDS)


@fault(needs_brokers=True)
def kill_two_brokers(run):
    _away(run, run.chance.sample(run.kafka.brokers, 2), LONG_SECONDS)


def _split(run, seconds, *cuts):
    """Each cut has the arguments of `Network.packets`."""
    network = run.kafka.network
    with network.dropping(*(network.packets(*cut) for cut in cuts)):
        run.pause(seconds)
    run.kafka.await_health()


def _broker_and_peers(run):
    broker = run.chance.choice(run.kafka.brokers)
    return [broker], [node for node in run.kafka.nodes if node is not broker]


@fault(needs_network=True)
def cut_replica(run):
    _split(run, OUTAGE_SECONDS, ([run.choose_replica()], run.kafka.brokers))


@fault(needs_network=True)
def cut_replica_for_long(run):
    _split(run, CUT_OFF_SECONDS, ([run.choose_replica()], run.kafka.brokers))


@fault(needs_network=True)
def cut_replica_from_a_broker(run):
    _split(run, CUT_OFF_SECONDS, ([run.choose_replica()], [run.chance.choice(run.kafka.brokers)]))


@fault(needs_network=True)
def cut_broker(run):
    broker, peers = _broker_and_peers(run)
    _split(run, OUTAGE_SECONDS, (broker, peers), ([], broker))


@fault(needs_network=True)
def cut_broker_from_its_peers(run):
    """Clients still reach it, and it has not heard that it no longer leads."""
    broker, peers = _broker_and_peers(run)
    _split(run, OUTAGE_SECONDS, (broker, peers), (peers, broker))


@fault(needs_network=True)
def lose_packets(run):
    _split(run, OUTAGE_SECONDS, (list(run.replicas), [], 10))
