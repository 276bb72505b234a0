"""Collects what metering a day needs from its files and those of other days, and no more."""
