"""Names of release 0.1, which now live in `consumer.service`."""

from consumer.service.pulse import Pulse, T

__all__ = ["Pulse", "T"]
