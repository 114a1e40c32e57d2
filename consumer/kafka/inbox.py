"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.inbox import Inbox, Lane

__all__ = ["Inbox", "Lane"]
