"""The array work behind `rules.metering.day`. Days count from the one being metered."""
