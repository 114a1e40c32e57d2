"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.processor import Applied, Processor

__all__ = ["Applied", "Processor"]
