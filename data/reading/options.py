"""The [reading] section of market.toml: what decides where a file is ambiguous."""

from rules.rulebook import Model


class ReadingOptions(Model):
    pass
