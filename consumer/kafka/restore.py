"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.restore import Committed, Restored, read_state, restore, start_offset

__all__ = ["Committed", "Restored", "read_state", "restore", "start_offset"]
