"""How far a subscriber has read, as the text that it stores."""

from collections.abc import Mapping

from pydantic import BaseModel

from consumer.service.errors import CannotContinue
from consumer.service.records import Place

_Offsets = dict[str, int]
"""By topic/partition."""


class Position(BaseModel):
    done: _Offsets = {}
    """All before these offsets has been dealt with."""
    topics: dict[str, str] = {}
    """The ids of the topics that the offsets count in. The first form has none."""
    since_ms: int = 0

    round: _Offsets | None = None
    """The first form dealt with actions in rounds. This is where its last round ends."""
    updates: int = 0
    """How many of that round's actions it had dealt with."""
    round_from: _Offsets | None = None
    """Where that round began."""

    def __str__(self) -> str:
        return self.model_dump_json(exclude_defaults=True)

    def at(self, place: Place) -> int:
        return offset_in(self.done, place)

    def move(self, offsets: Mapping[Place, int]) -> None:
        self.done |= {f"{name}/{number}": max(at, self.at((name, number))) for (name, number), at in offsets.items()}
        if self.round is not None and all(self.done.get(name, 0) >= end for name, end in self.round.items()):
            self.round, self.updates, self.round_from = None, 0, None

    def check(self, ids: Mapping[str, str], held: Mapping[Place, range]) -> None:
        """Refuse topics in which resuming could skip an event. `held` is what their partitions hold."""
        if not self.done:
            self.move({place: span.start for place, span in held.items()})
        others = [name for name, known in self.topics.items() if ids.get(name) != known]
        if others := others or [place[0] for place, span in held.items() if self.at(place) > span.stop]:
            raise CannotContinue(
                f"the position belongs to another topic {others[0]} than this one, as after a failover or when a topic "
                "is made again; start without it, with `since` a little before the `published_at` of the last item "
                "that you applied, and pass over each item whose `event_id` you have"
            )
        if gone := [
            f"{name}/{number}" for (name, number), span in held.items() if self.at((name, number)) < span.start
        ]:
            raise CannotContinue(f"events of {gone[0]} were deleted before they were read")
        self.topics = dict(ids)
        self.move(dict.fromkeys(held, 0))


def offset_in(offsets: _Offsets, place: Place) -> int:
    return offsets.get(f"{place[0]}/{place[1]}", 0)
