"""Plans what is stale, cuts it into batches, and launches a Dagster run for each."""
