"""Every setting. Each is a flag and an EXDATE_* variable: `bootstrap_servers` is EXDATE_BOOTSTRAP_SERVERS."""

import os
import socket
from collections.abc import Iterator, Mapping
from datetime import time
from pathlib import Path
from typing import Literal

from pydantic import DirectoryPath, Field, FilePath
from pydantic_settings import BaseSettings, SettingsConfigDict

KAFKA_PREFIX, REGISTRY_PREFIX = "EXDATE_KAFKA_", "EXDATE_REGISTRY_"
_TAKE_A_PATH = {f"sasl.oauthbearer.assertion.{name}" for name in ("file", "private.key.file", "jwt.template.file")}
"""librdkafka's own settings that end in `.file`."""


class SettingsError(Exception):
    """A setting cannot be used. The message never holds its value, which may be a secret."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="EXDATE_", env_ignore_empty=True, frozen=True)

    bootstrap_servers: str = Field("localhost:9092", description="Brokers, as host:port, separated by commas.")
    topic_prefix: str = Field("", pattern=r"^[\w.-]*$", description="Put before the name of every topic.")
    client_config: FilePath | None = Field(None, description="A file of librdkafka settings, one name=value a line.")
    registry_url: str | None = Field(None, repr=False, description="A Confluent Schema Registry, if you use one.")
    msk_iam_region: str | None = Field(None, description="Sign in to Amazon MSK with IAM, in this AWS region.")
    timeout_seconds: int = Field(5, gt=0, description="How long to wait for a broker's answer.")
    max_record_bytes: int = Field(
        16 * 2**20, ge=2**20, le=2**27, description="The largest input, and the largest record of state."
    )
    rulebooks: DirectoryPath | None = Field(None, description="A folder of your own TOML rulebooks.")
    deadline_time: time = Field(time(22), description="When an action is due on its last cum day, in venue time.")
    checks: Literal["hold", "warn"] = Field(
        "hold", description="With 'warn', the checks only warn, and withhold nothing."
    )
    approval: Literal["off", "required"] = Field(
        "off", description="With 'required', each notice is held until someone accepts its APPROVAL."
    )

    group_id: str | None = Field(None, description="The consumer group. Default: the topic prefix and 'exdate'.")
    instance_id: str | None = Field(
        None, description="Unique to a replica and stable across its restarts. Default: the host's name."
    )
    http_host: str = Field("127.0.0.1", description="Where to serve metrics and health.")
    http_port: int = Field(9464, ge=0, le=65535, description="The port for metrics and health; 0 takes a free one.")
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="The least that is logged.")
    transaction_timeout_seconds: int = Field(
        30, ge=2, le=240, description="When the broker aborts the open transaction of a replica that has died."
    )
    restore_timeout_seconds: int = Field(120, gt=0, description="How long a restore may go without progress.")
    batch_inputs: int = Field(2_000, gt=0, description="A transaction closes once it holds this many inputs.")
    batch_events: int = Field(50_000, gt=0, description="A transaction closes once it holds this many events.")

    @property
    def group(self) -> str:
        return self.group_id or f"{self.topic_prefix}exdate"

    @property
    def transactional_id(self) -> str:
        return f"{self.group}-{self.instance_id or socket.gethostname()}"

    def topic(self, name: str) -> str:
        return self.topic_prefix + name

    def kafka_options(self) -> dict[str, str]:
        """The user's own client settings. The environment wins over the file."""
        return dict([*_properties(self.client_config), *_from_environment(KAFKA_PREFIX, os.environ)])

    def registry_options(self) -> dict[str, str]:
        return dict(_from_environment(REGISTRY_PREFIX, os.environ)) | {"url": self.registry_url or ""}


def _from_environment(prefix: str, environment: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """PREFIX_SASL_PASSWORD gives sasl.password, and PREFIX_SASL_PASSWORD_FILE reads it from a file."""
    for variable, value in sorted(environment.items()):
        if variable.startswith(prefix) and value:
            name = variable.removeprefix(prefix).lower().replace("_", ".")
            if name.endswith(".file") and name not in _TAKE_A_PATH:
                name, value = name.removesuffix(".file"), _read(Path(value), variable).rstrip("\r\n")
            yield name, value


def _properties(path: Path | None) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(_read(path, "client_config").splitlines() if path else (), 1):
        name, equals, value = (part.strip() for part in line.partition("="))
        if line.strip() and not name.startswith(("#", "!")):
            if not equals or not name:
                raise SettingsError(f"{path}, line {number}: write name=value")
            yield name, value


def _read(path: Path, setting: str) -> str:
    try:
        raw = path.read_bytes()
        return raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except OSError as error:
        raise SettingsError(f"{setting}: the file cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise SettingsError(f"{setting}: the file is not UTF-8") from None
