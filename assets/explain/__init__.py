"""Explains a ledger line from the stored workings, down to file and row."""
