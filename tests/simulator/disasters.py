"""Each strikes at any moment of an evening, and loses only what was written since that evening began."""

from operator import attrgetter

from consumer.desk.archive import Archive
from consumer.messages.events import Finding
from consumer.messages.inputs import INPUTS
from consumer.recovery.plan import make_plan
from consumer.service.topics import EVERY, STATE
from consumer.view.revisions import latest


def state_deleted(log, chance, marks):
    make_again(log, STATE, lambda place, records: [])


def state_from_a_copy(log, chance, marks):
    make_again(log, STATE, lambda place, records: records[: chance.randint(0, len(records))])


def input_made_again(log, chance, marks):
    make_again(log, chance.choice(list(INPUTS)), lambda place, records: [])


def failover(log, chance, marks):
    """The mirror has other ids and offsets, and each partition is cut at a point of its own."""

    def mirrored(place, records):
        whole = sum(record.offset < marks[place] for record in records)
        return records[: chance.choice([len(records), chance.randint(whole, len(records))])]

    offsets = dict(log.offsets)
    for name in EVERY:
        make_again(log, name, mirrored)
    log.offsets = {place: at._replace(offset=at.offset // 2) for place, at in offsets.items() if chance.random() < 0.5}


DISASTERS = [state_deleted, state_from_a_copy, input_made_again, failover, failover]


def make_again(log, name, kept):
    places = log.places(name)
    records = {place: list(log.read({place: range(end)})) for place, end in log.true_ends(places).items()}
    log.create(name, len(places))
    for place in places:
        for record in kept(place, records[place]):
            log.append(place, record.timestamp_ms, record.key, record.value)


def recover(log, clock):
    plan = make_plan(Archive(log.settings, log), clock)
    for topic, partition, key, values in plan.records(clock):
        for value in values:
            log.append((topic, partition), int(clock.time() * 1000), key, value)
    log.offsets |= plan.offsets
    return plan


def is_open(log, decision):
    """Whether its finding is."""
    findings = latest(event for event, _ in Archive(log.settings, log).dated(log.records(Finding.TOPIC)))
    subject = attrgetter("isin", "action_id", "check", "product")
    return any(one.needs_attention and subject(one) == subject(decision) for one in findings)
