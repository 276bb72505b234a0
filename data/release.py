"""The installed release of dayclear, looked up once: that takes a search of every installed package."""

from importlib.metadata import version

RELEASE = version("dayclear")
