"""Makes a new market folder: empty, or a sample."""
