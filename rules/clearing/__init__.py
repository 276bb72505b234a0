"""Day-ahead and real-time clearing of the spot market."""
