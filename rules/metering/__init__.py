"""Metering: from readings to energy. Arrays hold whole numbers of 0.0001 kWh, or 0.0001 of a register unit."""
