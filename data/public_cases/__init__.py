"""Readers for public benchmark cases, which `dayclear solve` clears with the market's own engine."""
