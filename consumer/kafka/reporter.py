"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.reporter import Reporter

__all__ = ["Reporter"]
