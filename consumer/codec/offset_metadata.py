"""What the service tells its readers, in the metadata of the group's offsets. It spares them years of history."""

from datetime import date, time
from typing import Self

from consumer.messages.values import Model

_MOST_BYTES = 3000
"""Kafka allows 4,096 by default, and the partition's progress comes first."""


class OffsetMetadata(Model):
    holds: bool = True
    deadline_time: time = time(22)
    zones: dict[str, str] = {}
    """The time zone of each venue, as the service's own rulebooks have it."""
    open_since: date | None = None
    """Every action of the partition that is unfinished, or has an open finding, first came on this day or later."""

    def __str__(self) -> str:
        text = self.model_dump_json()
        return text if len(text) <= _MOST_BYTES else self.model_dump_json(exclude={"zones"})

    def is_said_in(self, metadata: str) -> bool:
        """Whether that gives the same settings."""
        return str(self).partition('"open_since"')[0] in metadata

    @classmethod
    def of(cls, metadata: str) -> Self | None:
        _, brace, rest = metadata.partition("{")
        return cls.model_validate_json(brace + rest, extra="ignore") if brace else None
