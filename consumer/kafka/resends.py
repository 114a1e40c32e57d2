"""Tells whether librdkafka has sent a commit more than once, which only its debug log shows."""

import logging

from consumer.monitoring.logs import client_log


class ResendLog:
    """A producer's logger. `rd_kafka_txn_handle_EndTxn` logs each try's outcome, under the debug context `eos`."""

    def __init__(self, users_contexts: str) -> None:
        self.options = {"logger": self, "debug": f"{users_contexts},eos".lstrip(",")}
        self._least_level = logging.DEBUG if users_contexts else logging.INFO
        self._tries = 0

    def log(self, level: int, template: str, facility: str, client: str, text: str) -> None:
        self._tries += "EndTxn returned" in text
        if level >= self._least_level:
            client_log.log(level, template, facility, client, text)

    def take_tries(self) -> int:
        """How many EndTxn requests were answered or failed since the last call. Poll the producer first."""
        tries, self._tries = self._tries, 0
        return tries
