"""Synthetic sample markets, generated deterministically. No name or figure in them is real."""
