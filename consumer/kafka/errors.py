"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.errors import Aborted, CannotContinue, Stopping, Unreachable

__all__ = ["Aborted", "CannotContinue", "Stopping", "Unreachable"]
