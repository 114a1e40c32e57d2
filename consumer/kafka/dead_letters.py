"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.dead_letters import dead_letter

__all__ = ["dead_letter"]
