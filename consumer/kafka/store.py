"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.store import Store

__all__ = ["Store"]
