"""Looks at a market without running it: its inputs, and where each day stands."""
