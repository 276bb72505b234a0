"""The market's Dagster instance: its storage, its settings and the runs that live in it."""
