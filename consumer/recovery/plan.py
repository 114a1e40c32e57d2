"""What a recovery would write. Making the plan changes nothing."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

from consumer.codec import state as stored
from consumer.desk.archive import Archive
from consumer.files.rulebooks import load_rulebooks
from consumer.join.keys import UNANNOUNCED_KEY, ActionKey, LedgerKey
from consumer.join.records import ActionRecord, Ledger
from consumer.join.state import Draft
from consumer.messages.events import Finding, Source
from consumer.messages.restatement import Restatement
from consumer.recovery.agreement import Agreed, as_published, as_replayed, lacking, revisions_of
from consumer.recovery.inputs import every_input
from consumer.recovery.old_state import OldState
from consumer.recovery.published import Outputs, Published
from consumer.recovery.replay import Replayed, replay
from consumer.recovery.sent import Sent
from consumer.recovery.unannounced import agree
from consumer.service.layout import Layout
from consumer.service.partition import Progress, forwarding_until, lanes_of
from consumer.service.ports import Time, now_ms
from consumer.service.processor import Processor
from consumer.service.records import GroupOffset, Outgoing, Place, partition_of
from consumer.service.topics import RELAY, STATE
from consumer.view.history import ActionHistory

_PROGRESS_EVERY = 50_000


@dataclass
class Plan:
    inputs: int = 0
    actions: int = 0
    finished: int = 0
    """Actions that are known only from their events, and need nothing."""
    turns: defaultdict[int, list[Outgoing]] = field(default_factory=lambda: defaultdict(list))
    """The events that are due, by the turn in which the replay gave them."""
    state: list[Outgoing] = field(default_factory=list)
    offsets: dict[Place, GroupOffset] = field(default_factory=dict)
    to_send: list[tuple[ActionRecord, list[Source]]] = field(default_factory=list)
    """The actions that cannot be rebuilt, each with the inputs that it waits for."""
    trimmed: set[str] = field(default_factory=set)

    @property
    def events(self) -> list[Outgoing]:
        return [records for events in self.turns.values() for records in events]

    def records(self, clock: Time) -> Iterator[Outgoing]:
        """A correction of an earlier day stays behind a later action that came first and built on the old terms.

        Subscribers merge the partitions by timestamp, so each turn gets a timestamp of its own.
        """
        for _, events in sorted(self.turns.items()):
            yield from events
            clock.sleep(0.002)
        yield from self.state


def make_plan(archive: Archive, clock: Time, tell: Callable[[str], None] = lambda _: None) -> Plan:
    """No replica may be running. `tell` is given the progress."""
    cluster, now = archive.cluster, now_ms(clock)
    layout, settings = Layout.of(cluster, extra=True), cluster.settings
    tell("Reading the output topics and what is left of the state")
    outputs, old = Outputs(archive), OldState(archive)
    places = [place for place in layout.places() if place[0] != RELAY]
    starts, ends = cluster.starts(places), cluster.stable_ends(places)
    ranges = {place: range(starts[place], ends[place]) for place in places}
    rulebooks = load_rulebooks(settings.rulebooks)
    holds, approval = settings.checks == "hold", settings.approval == "required"
    processor = Processor(archive.codec, rulebooks, settings.max_record_bytes, holds, clock, approval=approval)
    inputs = every_input(archive, ranges, outputs, old, now)
    replayed = replay(processor, _counting(inputs, sum(map(len, ranges.values())), tell))

    tell("Comparing the result with what was published")
    plan = Plan(replayed.inputs, trimmed=outputs.trimmed)
    planner, published = _Planner(archive, outputs, replayed, plan, layout.count, now), outputs.actions()
    for isin in sorted({*replayed.store.isins(), *published}):
        planner.share(isin, published.get(isin, set()))
    for letter in replayed.letters:
        planner.publish(letter.isin, letter.TOPIC, [archive.codec.encode(letter)])
    ends |= cluster.true_ends([place for place in layout.places() if place[0] == RELAY])
    plan.state = list(_state(replayed, old, layout, ends, now))
    plan.offsets = {place: GroupOffset(end, str(Progress())) for place, end in ends.items()}
    return plan


def _counting(inputs: Iterable[Sent], most: int, tell: Callable[[str], None]) -> Iterator[Sent]:
    for number, sent in enumerate(inputs):
        if number % _PROGRESS_EVERY == 0:
            tell(f"Taking the input again: {number:,} of about {most:,}")
        yield sent


class _Planner:
    def __init__(
        self, archive: Archive, outputs: Outputs, replayed: Replayed, plan: Plan, count: int, now: int
    ) -> None:
        self._archive, self._outputs, self._replayed, self._plan, self._count = archive, outputs, replayed, plan, count
        self._rulebooks = load_rulebooks(archive.cluster.settings.rulebooks)
        self._today = datetime.fromtimestamp(now / 1000, UTC).date()

    def share(self, isin: str, action_ids: set[str]) -> None:
        """A day's actions build on each other, so they stand or fall together."""
        records = {record.action.action_id: record for record in Draft(self._replayed.store.of(isin)).actions()}
        days, unannounced = defaultdict(list), []
        for action_id in sorted(action_ids | records.keys()):
            record, published = records.get(action_id), self._outputs.of((isin, action_id))
            if published.history.unannounced_on:
                unannounced.append(published.history)
                continue
            last = published.history.latest if published.history.revisions else None
            action = record.action if record and not lacking(record, published.history) else last
            day = (str(action.last_cum_date), action.venue) if action else ("", action_id)
            days[day].append((action.sequence if action else 0, action_id, record, published))
        for _, day_of in sorted(days.items()):
            actions = [(record, published) for *_, record, published in sorted(day_of)]
            turns = [turn for _, action_id, *_ in day_of for turn in self._replayed.turns.get((isin, action_id), [])]
            is_correction = any(one.history.revisions and one.history.latest.series_events for _, one in actions)
            turn = (max if is_correction else min)(turns, default=0)
            for agreed in self._day(actions):
                self._take(isin, agreed, turn)
        self._take_unannounced(isin, unannounced)

    def publish(self, isin: str | None, topic: str, values: list[bytes], turn: int = 0) -> None:
        partition = partition_of(isin, self._count) if isin else 0
        self._plan.turns[turn].append(Outgoing(topic, partition, isin.encode() if isin else None, values))

    def _day(self, day: list[tuple[ActionRecord | None, Published]]) -> list[Agreed]:
        archive, awaited = self._archive, [lacking(record, published.history) for record, published in day]
        known = [(record, published) for record, published in day if record]
        is_settled = not any(awaited) and all(_is_settled(*one) for one in known)
        if not any(awaited):
            agreed = [as_replayed(archive, r, self._ledgers(r), self._acceptances(r), p) for r, p in known]
            restates = any(isinstance(event, Restatement) for one in agreed for event in one.events)
            if not restates or not (is_settled or any(_lost_a_hold(*one) for one in known)):
                return agreed
        kept = [
            as_published(archive, record, published, awaits, self._rulebooks, self._today, is_settled)
            for (record, published), awaits in zip(day, awaited, strict=True)
        ]
        for one, awaits in zip(kept, awaited, strict=True):
            is_over = (one.record.traded or one.record.status == "WITHDRAWN") and not one.record.is_open and awaits
            self._plan.finished += bool(is_over)
            self._plan.to_send += [] if is_over else [(one.record, awaits)]
        return kept

    def _take_unannounced(self, isin: str, published: list[ActionHistory]) -> None:
        store = self._replayed.store
        record, news = agree(isin, Draft(store.of(isin)), published, self._today)
        store.set(isin, UNANNOUNCED_KEY, stored.pack(record, True) if record.changes else None)
        for finding in news:
            self.publish(isin, finding.TOPIC, [self._archive.codec.encode(finding)])

    def _acceptances(self, record: ActionRecord) -> list[Finding]:
        return self._replayed.acceptances.get((record.action.isin, record.action.action_id), [])

    def _ledgers(self, record: ActionRecord) -> dict[str, Ledger]:
        keys = {code: LedgerKey(record.action.action_id, code) for code in record.products}
        packed = {code: self._replayed.ledgers.get((record.action.isin, key)) for code, key in keys.items()}
        found = {code: stored.unpack(keys[code], value) for code, value in packed.items() if value}
        return {code: ledger for code, ledger in found.items() if isinstance(ledger, Ledger)}

    def _take(self, isin: str, agreed: Agreed, turn: int) -> None:
        store, record = self._replayed.store, agreed.record
        store.set(isin, ActionKey(record.action.action_id), stored.pack(record, True))
        for code in {*record.products, *agreed.ledgers}:
            key, ledger = LedgerKey(record.action.action_id, code), agreed.ledgers.get(code)
            was_let_go = (isin, key) in self._replayed.ledgers and not store.packed(isin, key)
            store.set(isin, key, stored.pack(ledger, True) if ledger and not was_let_go else None)
        for event in agreed.events:
            self.publish(isin, event.TOPIC, self._archive.codec.encode_all(event), turn)
        self._plan.actions += 1


def _is_settled(record: ActionRecord, published: Published) -> bool:
    """Whether the events are whole and rest on the same inputs. Then they stand, whatever the rules give today."""
    if not published.history.revisions:
        return False
    last = published.history.latest
    is_whole = all(len(published.series.get(one.product, ())) == one.series_events for one in last.products)
    is_alike = not last.unfinished or last.status == record.status
    return is_whole and is_alike and revisions_of(last) == revisions_of(record.adjustment)


def _lost_a_hold(record: ActionRecord, published: Published) -> bool:
    """Whether a hold is open whose evidence is gone. A recovery must not lift it."""
    seen = {finding.label for finding in record.review.findings}
    return any(one.severity == "HOLD" and one.label not in seen for one in published.history.open_findings)


def _state(replayed: Replayed, old: OldState, layout: Layout, ends: dict[Place, int], now: int) -> Iterator[Outgoing]:
    """Only what differs is written, so a record that stays keeps its timestamp."""
    entries, stale = Counter[int](), dict(old.records)
    for isin, key, value in replayed.store.items():
        entries[number := partition_of(isin, layout.count)] += 1
        if stale.pop((number, packed := stored.pack_key(isin, key)), (0, None))[1] != value:
            yield Outgoing(STATE, number, packed, [value])
    yield from (Outgoing(STATE, number, key, [None]) for number, key in stale if key != stored.CHECKPOINT_KEY)
    for number in range(layout.count):
        checkpoint = stored.Checkpoint(
            partitions=layout.count,
            entries=entries[number],
            offsets={lane: ends[at] for lane, at in lanes_of(number, layout.count, layout.inputs(True)).items()},
            topic_ids=layout.ids,
            extra_topics=True,
            ordered_until_ms=forwarding_until(now),  # how producers place their records has to be seen anew
        )
        yield Outgoing(STATE, number, stored.CHECKPOINT_KEY, [stored.pack(checkpoint)])
