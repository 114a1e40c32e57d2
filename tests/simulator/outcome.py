"""What a run must end with: what the same inputs give when they are taken in memory, one after the other."""

from collections import Counter
from datetime import UTC, date, datetime

import exdate
from consumer.codec.in_memory import run_in_memory
from consumer.desk.archive import Archive
from consumer.join.memory import MemoryJoin
from consumer.join.policy import FULL
from consumer.messages.events import ALL_EVENTS, AdjustedSeries, DeadLetter, OrderCancellation
from consumer.service.topics import STATE
from consumer.view.history import Dated, histories_of
from consumer.view.revisions import identity_and_revision, standing
from consumer.view.verdict import Clock, verdict_on
from tests.simulator import limits
from tests.support.book import Reader, comparable
from tests.support.build import RULEBOOKS
from tests.support.market import DAYS
from tests.support.memory_log import MemoryLog


def faults_of(world):
    """Sentences. There are none if all is well."""
    expected, log = [], MemoryLog()
    join = MemoryJoin(RULEBOOKS, date.max, FULL)
    for _, message in world.inputs:
        expected += (events := list(run_in_memory([message], join)))
        log.publish([event for event in events if not isinstance(event, DeadLetter)])
    in_memory = Reader(lambda position: log.subscriber(position=position))
    in_memory.read()

    dated = list(Archive(world.settings, world.log).dated(world.log.records(*ALL_EVENTS)))
    found = [event for event, _ in dated]
    since_recovery = [event for event, at in dated if at.timestamp() > world.recovered_at]
    if limits.decided_before_it_heard(found) or limits.overtook_a_lost_listing(expected, since_recovery):
        world.seen["runs not compared"] += 1
        return []
    told = [item.event for item in world.reader.items if isinstance(item, exdate.Cancellation)]
    is_exact = not world.seen["disasters"]
    wanted = Counter(_facts(expected, [e for e in expected if isinstance(e, OrderCancellation)], in_memory, is_exact))
    got = Counter(_facts(found, told, world.reader, is_exact))
    if is_exact or not limits.builds_on_what_was_never_published(expected, found):
        wanted.update(_rows(in_memory))
        got.update(_rows(world.reader))
    else:
        world.seen["books not compared"] += 1
    if not is_exact:  # a mirror may lose a cancellation, and by the recovery no action may ask for it any more
        wanted -= Counter(_cancellations(limits.no_longer_due(expected))) - got
    twice = [name for name, times in Counter(event.event_id for event in found).items() if times > 1]
    world.seen["events"] += len(found)
    chains = {one.key: one.value for one in world.log.records(STATE) if one.key.startswith(b'["chain"')}
    world.seen["delistings"] += bool(chains) and not any(chains.values())
    return [
        *(f"lacks {fact}" for fact in wanted - got),
        *(f"has {fact}" for fact in got - wanted),
        *(f"two events are {name}" for name in twice),
    ]


def _rows(reader):
    """A reader that is behind is spared some mistakes, and so has no row for a series on which nothing stands."""
    reader.database.execute("DELETE FROM series WHERE id NOT IN (SELECT series FROM steps)")
    return map(str, map(comparable, reader.book.series))


def _cancellations(events):
    return (f"cancellation {event.event_id}" for event in events)


def _facts(events, cancellations, reader, is_exact):
    """After a disaster inputs come twice and out of their order, so findings and dead letters may differ."""
    histories = histories_of(map(Dated, events)).values()
    yield from _cancellations(cancellations)
    yield from map(str, reader.book.product_events)
    for one in standing(event for event in events if isinstance(event, AdjustedSeries)):
        terms = one.after.series_id, one.after.strike, one.after.contract_size, one.position_factor, one.new_code
        yield identity_and_revision(one.event_id)[0], *terms
    yield from (f"{one.subject} {one.latest.status} by {float(one.latest.factor or 0)}" for one in histories)
    if not is_exact:
        return
    yield from (f"dead letter {e.reason} {e.isin} {e.action_id}" for e in events if isinstance(e, DeadLetter))
    for history in histories:
        yield from (f"{history.subject} {one.label} is open" for one in history.findings if one.status == "OPEN")
    for day in DAYS:
        of_day = [history for history in histories if day in history.days]
        yield verdict_on(of_day, Clock({}, datetime(2025, 1, 1, tzinfo=UTC)), day).value.format(day)
