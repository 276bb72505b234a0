"""What only several machines need: the Celery worker and its run launcher."""
