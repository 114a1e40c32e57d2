"""A change that no notice explains has no action. Its findings carry the venue and the listing's date in its place."""

import re
from contextlib import suppress
from datetime import date

UNANNOUNCED = "UNANNOUNCED"

_ID = re.compile(r"unannounced-.+-(\d{4}-\d\d-\d\d)")


def unannounced_id(venue: str, day: date) -> str:
    return f"unannounced-{venue}-{day}"


def unannounced_day(action_id: str) -> date | None:
    """None for any other id."""
    with suppress(ValueError):
        return date.fromisoformat(found[1]) if (found := _ID.fullmatch(action_id)) else None
    return None
