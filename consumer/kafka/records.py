"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.records import Incoming, Outgoing, Place, partition_of

__all__ = ["Incoming", "Outgoing", "Place", "partition_of"]
