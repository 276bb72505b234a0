"""The registry and the day's boundary conditions (边界条件): their defaults, their faults, and their values by step."""
