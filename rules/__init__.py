"""The market rules, as pure functions over frames and arrays."""
