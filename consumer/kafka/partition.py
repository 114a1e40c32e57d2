"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.partition import Partition

__all__ = ["Partition"]
