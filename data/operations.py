"""The [operations] section of market.toml."""

import os
from typing import Literal, Self

from pydantic import Field, model_validator

from rules.errors import DayclearError
from rules.rulebook import Model

ENV_PREFIX = "env:"


def resolved(address: str) -> str:
    """An address or a secret may be written `env:NAME`, which keeps it out of market.toml."""
    if not address.startswith(ENV_PREFIX):
        return address
    name = address.removeprefix(ENV_PREFIX)
    if not os.environ.get(name):
        raise DayclearError(f"market.toml takes a value from the environment variable {name}, which is not set")
    return os.environ[name]


class Cluster(Model):
    postgres: str = Field(pattern=r"^(postgres(ql)?(\+psycopg2)?://|env:)")
    """The database for Dagster's runs and events."""
    redis: str = Field(pattern=r"^(rediss?://|env:)")
    """The broker that hands runs to the workers."""


class Operations(Model):
    lock_wait_seconds: float = Field(default=60, ge=0)
    """How long to wait for another program to let go of the warehouse, or for a worker to appear."""
    retries: int = Field(default=2, ge=0)
    """How often a step is tried again after a passing fault."""
    retry_seconds: float = Field(default=5, ge=0)
    jobs: int = Field(default=2, ge=1)
    """How many days the schedules and the sensor run at once."""
    quiet_seconds: float = Field(default=10, ge=0)
    """A folder's files count as fully written once none has changed for this long."""
    issue_statements: Literal["never", "first", "always"] = "first"
    """Which monthly statements are issued with no command typed: none, a month's first version, or corrections too."""
    webhook: str | None = Field(default=None, pattern=r"^(https?://|env:)")
    webhook_format: Literal["json", "wecom", "dingtalk", "feishu"] = "json"
    webhook_secret: str | None = Field(default=None, min_length=1)
    """What a DingTalk or Feishu robot wants its messages signed with."""
    cluster: Cluster | None = None

    @model_validator(mode="after")
    def _only_robots_that_sign_have_a_secret(self) -> Self:
        if self.webhook_secret and self.webhook_format not in ("dingtalk", "feishu"):
            raise ValueError('webhook_secret needs webhook_format = "dingtalk" or "feishu"')
        return self
