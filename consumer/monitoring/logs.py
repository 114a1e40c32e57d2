"""One JSON object a line on standard error, for our own messages and for librdkafka's."""

import logging

import structlog
from structlog.typing import Processor

_COMMON: list[Processor] = [
    structlog.stdlib.add_log_level,
    structlog.stdlib.add_logger_name,
    structlog.processors.TimeStamper(fmt="iso"),
    structlog.processors.format_exc_info,
]

log: structlog.stdlib.BoundLogger = structlog.wrap_logger(
    logging.getLogger("exdate"),
    processors=[structlog.stdlib.filter_by_level, *_COMMON, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
    wrapper_class=structlog.stdlib.BoundLogger,
)
client_log = logging.getLogger("exdate.librdkafka")
# Every client gets all of the user's settings, and would warn of those that are meant for the other kind.
client_log.addFilter(lambda record: "will be ignored by this" not in record.getMessage())
logging.getLogger("exdate").addHandler(logging.NullHandler())  # commands other than `run` speak for themselves


def log_as_json(level: str) -> None:
    handler = logging.StreamHandler()
    renderer = structlog.processors.JSONRenderer()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(processor=renderer, foreign_pre_chain=_COMMON))
    # Other libraries stay at warnings: below that, the HTTP client logs URLs, which may hold a password.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("exdate").setLevel(level.upper())
    logging.captureWarnings(True)
