"""The processes behind `dayclear ui`."""
