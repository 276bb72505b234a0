"""More than one machine: runs go through Redis to Celery workers, and Dagster keeps its history in PostgreSQL."""
