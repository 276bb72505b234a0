"""The clearing stage: disclosure, valid filings, the day-ahead market and real time."""
