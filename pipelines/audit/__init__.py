"""Replays stored work apart from the stored results."""
