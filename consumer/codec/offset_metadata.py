"""What the service tells its readers, in the metadata of the group's offsets. It spares them years of history."""

from datetime import date, time
from typing import Self

from consumer.messages.values import Model
from consumer.view.feeds import Feeds

_MOST_BYTES = 4000
"""Kafka allows 4,096 by default, and the partition's progress comes first."""
_MOST_BYTES_OF_SETTINGS = 3000


class OffsetMetadata(Model):
    holds: bool = True
    approval: bool = False
    deadline_time: time = time(22)
    zones: dict[str, str] = {}
    """The time zone of each venue, as the service's own rulebooks have it."""
    deadline_times: dict[str, time] = {}
    """Of the venues that have their own."""
    open_since: date | None = None
    """Every action of the partition that is unfinished, or has an open finding, first came on this day or later."""
    feeds: Feeds | None = None
    """Those of the partition. Release 0.2.0 does not give them."""

    def __str__(self) -> str:
        """Which settings are left out does not depend on what follows them, or `is_said_in` might never hold."""
        left_out: set[str] = set()
        for name in ("zones", "deadline_times"):
            if len(self.model_dump_json(exclude={"open_since", "feeds", *left_out})) <= _MOST_BYTES_OF_SETTINGS:
                break
            left_out.add(name)
        text = self.model_dump_json(exclude=left_out)
        return text if len(text) <= _MOST_BYTES else self.model_dump_json(exclude={"feeds", *left_out})

    def is_said_in(self, metadata: str) -> bool:
        """Whether that gives the same settings."""
        return str(self).partition('"open_since"')[0] in metadata

    @classmethod
    def of(cls, metadata: str) -> Self | None:
        _, brace, rest = metadata.partition("{")
        return cls.model_validate_json(brace + rest, extra="ignore") if brace else None
