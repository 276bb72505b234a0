"""The [operations] section of market.toml."""

from pydantic import Field

from rules.rulebook import Model


class Operations(Model):
    lock_wait_seconds: float = Field(default=60, ge=0)
    """How long to wait for another program to let go of the warehouse."""
