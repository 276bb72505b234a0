"""What runs with no command typed: schedules, the file sensor, freshness checks and failure notices."""
