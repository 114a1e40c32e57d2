"""The output topics, from a point in time or from where the last look ended."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime
from functools import cache
from typing import Any

import fastavro

from consumer.codec.schemas import read, schema_of
from consumer.desk.live_state import LiveState
from consumer.join.keys import ActionKey
from consumer.kafka.cluster import Denied
from consumer.kafka.history import History
from consumer.messages.errors import Refusal, a_few, quoted
from consumer.messages.events import ALL_EVENTS, Adjustment, DeadLetter, Finding, OrderCancellation, ProductEvent
from consumer.service.errors import CannotContinue
from consumer.service.records import Incoming, Place
from consumer.service.topics import EXTRA, Topic
from consumer.view.history import ActionHistory, Dated, histories_of, moment

OF_ACTIONS = (Adjustment.TOPIC, Finding.TOPIC, OrderCancellation.TOPIC, ProductEvent.TOPIC)


class UnknownAction(CannotContinue):
    pass


class Archive(History):
    @property
    def patience(self) -> int:
        """Seconds, enough to wait out a dead replica's transaction."""
        return self.cluster.settings.restore_timeout_seconds

    def topics(self, names: Collection[str]) -> dict[str, Topic]:
        found = self.cluster.require([name for name in names if name not in EXTRA])
        for name in (name for name in names if name in EXTRA):
            try:
                found |= self.cluster.topics([name])
            except Denied:  # open findings are in the adjustments too
                continue
        return found

    def places(self, names: Collection[str]) -> list[Place]:
        return [(name, number) for name, topic in self.topics(names).items() for number in range(topic.partitions)]

    def ranges(self, names: Collection[str], since: datetime | None = None) -> tuple[dict[Place, range], bool]:
        """What the topics hold from then on, and whether retention or an operator may have taken some of it."""
        return self.spans(self.places(names), since)

    def spans(self, places: list[Place], since: datetime | None) -> tuple[dict[Place, range], bool]:
        cluster = self.cluster
        oldest, ends = cluster.starts(places), cluster.stable_ends(places)
        starts = oldest
        if since and not cluster.is_builtin:
            found = cluster.offsets_at(places, max(0, int(since.timestamp() * 1000)))
            starts = {place: at if at >= 0 else ends[place] for place, at in found.items()}
        is_trimmed = any(0 < oldest[place] >= starts[place] for place in places)
        return {place: range(starts[place], ends[place]) for place in places}, is_trimmed

    def records(self, ranges: Mapping[Place, range], patient: bool = False) -> Iterator[Incoming]:
        return self.cluster.read(ranges, self.patience if patient else None)

    def name_of(self, record: Incoming) -> str:
        return record.topic.removeprefix(self.cluster.settings.topic_prefix)

    def body(self, record: Incoming) -> bytes:
        try:
            return self.codec.unframe(self.name_of(record), record.value, record.headers).body
        except Refusal as refusal:
            raise CannotContinue(f"{record.position} cannot be read: {refusal}") from None

    def event_id(self, record: Incoming) -> str:
        """Every event begins with it."""
        return str(read("string", self.body(record)))

    def head(self, adjustment: Incoming) -> dict[str, Any]:
        """Its fields as far as its warnings, which is much quicker than decoding it."""
        fields: dict[str, Any] = read(_head(), self.body(adjustment))
        return fields

    def dated(self, records: Iterable[Incoming]) -> Iterator[Dated]:
        for record in records:
            yield Dated(self.decode(ALL_EVENTS[self.name_of(record)], record), moment(record.timestamp_ms))

    def histories(self, action_id: str, isin: str | None = None) -> list[ActionHistory]:
        """Of each share that has this id. If the events have been trimmed, the state still says what stands."""
        spelt, (ranges, is_trimmed) = action_id.encode(errors="replace"), self.ranges(OF_ACTIONS)
        found = histories_of(self.dated(r for r in self.records(ranges) if spelt in (r.value or b"")))
        if is_trimmed:
            state = LiveState(self.cluster, with_series=False).load([isin] if isin else None)
            records = (state.of(share).get(ActionKey(one)) for share, one in state.subjects() if one == action_id)
            kept = [state.history(record) for record in records if record and record.adjustment]
            for history in (*kept, *state.unannounced()):
                found[history.subject] = found.get(history.subject, ActionHistory()).merged(history)
        wanted = (found[at] for at in sorted(found) if at[1] == action_id and isin in (None, at[0]))
        return [history for history in wanted if history.has_latest]

    def history(self, action_id: str, isin: str | None = None) -> ActionHistory:
        """With all its history."""
        spelt, found = action_id.encode(errors="replace"), self.histories(action_id, isin)
        if len(found) > 1:
            isins = a_few([history.latest.isin for history in found], 10)
            raise CannotContinue(f"{isins} each have an action {quoted(action_id)}; choose one with --isin")
        if not found:
            letters = self.events(DeadLetter, lambda record: spelt in (record.value or b""))
            refused = [f"it was turned away: {one.message}" for one in letters if one.action_id == action_id]
            advice = refused[-1] if refused else "see `exdate status --all`, or the dead letters"
            raise UnknownAction(f"no action {quoted(action_id)} is known; {advice}")
        return found[0]


@cache
def _head() -> Any:
    """An adjustment's schema, as far as its warnings."""
    schema = schema_of(Adjustment.TOPIC).expanded
    names = [field["name"] for field in schema["fields"]]
    return fastavro.parse_schema(schema | {"fields": schema["fields"][: names.index("warnings") + 1]})
