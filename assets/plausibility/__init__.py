"""Finds implausible values, and holds back a month's statements until each is mended or accepted."""
