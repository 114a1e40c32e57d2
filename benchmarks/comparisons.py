"""The workloads on which exdate is compared. Each function is one round, in new processes, and gives its figures."""

import gc
import math
import time
from collections.abc import Iterable
from contextlib import ExitStack
from statistics import median

from confluent_kafka import Consumer, TopicPartition

from benchmarks.figures import Figures, costs
from benchmarks.market import closes, evening, listings, notices, ordinary_day
from benchmarks.rig import EXDATE, EXDATE_2, PARTITIONS, QUIX, STREAMS, STREAMS_2, WARM_UP, Rig, Setup, digest
from consumer.kafka import clients
from consumer.kafka.publisher import Parcel
from consumer.messages.events import ALL_EVENTS
from consumer.service.records import partition_of
from tests.support.build import isin

NIGHT, NEXT_DAY = "Worst night, series a second", "The day after it, s"
CHANGING_DAY, FORWARDED_DAY = (
    "A day on which a fifth of the listings change, s",
    "Ordinary day from a default producer, s",
)
MEDIAN, P99 = "One chain, median, ms", "One chain, p99, ms"
DAY, MEMORY = "Ordinary day, s", "Five days in state, MB"
_ALL, _SERIES = range(1000), 1000


def worst_night(rig: Rig) -> Figures:
    """1,000 shares of 1,000 series, all adjusted. The day before is in state, and the next lists the new terms."""
    figures, digests, warm_up = Figures(), set(), {isin(share).encode() for share in WARM_UP}
    for setup in (EXDATE, STREAMS, EXDATE_2, STREAMS_2, *[QUIX] * rig.is_first_round):
        with rig.running(setup) as contender:
            contender.seconds_for(evening(_ALL, _SERIES, -1))
            figures[NIGHT, str(setup)] = 1e6 / contender.seconds_for(evening(_ALL, _SERIES, due=_ALL))
            figures[NEXT_DAY, str(setup)] = contender.seconds_for(evening(_ALL, _SERIES, 1, adjusted=_ALL))
            output = [record for record in contender.output() if record[0] not in warm_up]
            if setup.name == EXDATE.name:
                assert contender.count("findings", "RECONCILED") == contender.count("findings", "") == len(_ALL)
        digests.add(digest(output))
        assert len(output) == 1_000_000 and len(digests) == 1, f"{setup} disagrees with the others"
    return figures | {("Only sending that night's events, a second", str(EXDATE)): 1e6 / _only_sending(rig, output)}


def _only_sending(rig: Rig, output: list[tuple[bytes, bytes]]) -> float:
    """The same bytes, with exdate's client settings and its size of transaction."""
    with rig.topics() as stack:
        producer, topic = clients.producer(stack.settings, stack.topic("bare")), stack.topic("adjusted-series")
        homes = {key: partition_of(key.decode(), PARTITIONS) for key in {key for key, _ in output}}
        producer.init_transactions()
        producer.list_topics(topic)
        started = time.perf_counter()
        for first in range(0, len(output), stack.settings.batch_events):
            producer.begin_transaction()
            for key, value in output[first : first + stack.settings.batch_events]:
                producer.produce(topic, value, key, homes[key])
            producer.commit_transaction()
        return time.perf_counter() - started


def thin_night(rig: Rig) -> Figures:
    """The same night with two series a share, which leaves what an action costs whatever its size."""
    figures = Figures()
    for setup in (EXDATE, STREAMS):
        with rig.running(setup) as contender:
            contender.seconds_for(evening(_ALL, 2, -1))
            seconds = contender.seconds_for(evening(_ALL, 2, due=_ALL))
            figures["The worst night with 2 series a share, s", str(setup)] = seconds
    return figures


def mixed_night(rig: Rig) -> Figures:
    """The same night across eight venues, with dividends, splits and reverse splits."""
    with rig.running(EXDATE) as contender:
        contender.seconds_for(evening(_ALL, _SERIES, -1, mixed=True))
        seconds = contender.seconds_for(evening(_ALL, _SERIES, due=_ALL, mixed=True))
        assert contender.stack.replicas[0].metric("exdate_actions", status="ADJUSTED") == len(_ALL) + len(WARM_UP)
    return {("Night of mixed venues, series a second", str(EXDATE)): 1e6 / seconds}


def recovery(rig: Rig) -> Figures:
    """After the worst night. The old state is still there, as on a mirror, so it is held beside the new."""
    with rig.running(EXDATE, warm=False) as contender:
        contender.seconds_for(evening(_ALL, _SERIES, -1))
        contender.seconds_for(evening(_ALL, _SERIES, due=_ALL))
        outputs = contender.stack.places(ALL_EVENTS)
        published = contender.stack.cluster.true_ends(outputs)
        cost = contender.recover()
        assert contender.stack.cluster.true_ends(outputs) == published, "it published again"
    return costs("recover", cost)


def one_chain(rig: Rig) -> Figures:
    """From sending a listing of 5,000 series to receiving the last of its events."""
    figures, skipped, shares = Figures(), 20, range(120)
    for setup in (EXDATE, STREAMS, *[QUIX] * rig.is_first_round):
        with rig.running(setup, commit_ms=10, warm=setup != QUIX) as contender:
            contender.seconds_for([*evening(shares, 5000, -1), *notices(shares), *closes(shares)])
            stack, times = contender.stack, []
            producer, topic = clients.producer(stack.settings), stack.topic("adjusted-series")
            config = {"bootstrap.servers": stack.settings.bootstrap_servers, "group.id": "subscriber"}
            subscriber = Consumer(config | {"isolation.level": "read_committed", "enable.auto.commit": False})
            ends = stack.cluster.true_ends(stack.places(["adjusted-series"]))
            subscriber.assign([TopicPartition(topic, at, end) for (_, at), end in ends.items()])
            for parcel in listings(shares, 5000):
                gc.collect()  # or the harness's own collector adds 40 ms to one chain in twenty
                time.sleep(0.05)
                started = time.perf_counter()
                producer.produce(stack.topic(parcel.topic), parcel.value, parcel.isin.encode())
                producer.flush()
                events = subscriber.consume(5000, 60)
                times.append(1000 * (time.perf_counter() - started))
                assert [event.key() for event in events] == [parcel.isin.encode()] * 5000
            subscriber.close()
        times = sorted(times[skipped:])
        figures |= {(MEDIAN, str(setup)): median(times), (P99, str(setup)): times[math.ceil(0.99 * len(times)) - 1]}
    return figures


def ordinary_days(rig: Rig) -> Figures:
    """Five days, of which all but the first have one before them, and the memory that holds them. Then harder ones."""
    figures = Figures()

    def take_turns(what: str, days: Iterable[list[Parcel]], *setups: Setup, misplaced: bool = False) -> None:
        """Day by day, so that a slow minute on the machine does not fall on one contender alone."""
        times = [{setup: contenders[setup].seconds_for(day, misplaced) for setup in setups} for day in days]
        figures.update({(what, str(setup)): median(day[setup] for day in times) for setup in setups})

    with ExitStack() as stack:
        contenders = {s: stack.enter_context(rig.running(s)) for s in (EXDATE, STREAMS, EXDATE_2, STREAMS_2)}
        for contender in contenders.values():
            contender.seconds_for(ordinary_day(0))
        take_turns(DAY, map(ordinary_day, range(1, 5)), *contenders)
        figures |= {(MEMORY, str(setup)): contender.peak_megabytes() for setup, contender in contenders.items()}
        assert len({digest(contender.output()) for contender in contenders.values()}) == 1, "they disagree"
        take_turns(CHANGING_DAY, (ordinary_day(day, changing=True) for day in range(5, 9)), EXDATE, STREAMS)
        take_turns(FORWARDED_DAY, map(ordinary_day, range(9, 12)), EXDATE, misplaced=True)
        assert contenders[EXDATE].count("findings", "UNANNOUNCED") == contenders[EXDATE].count("dead-letters", "") == 0
        figures["Restart with five days in state, s", str(EXDATE)] = contenders[EXDATE].seconds_to_restart()
    return figures
