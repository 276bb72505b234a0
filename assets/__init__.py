"""The asset graph: each step takes tables, calls a rule and returns tables."""
