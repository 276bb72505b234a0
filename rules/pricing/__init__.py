"""System prices, the secondary cap and hourly settlement prices."""
