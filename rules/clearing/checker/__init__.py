"""Checks a cleared day against its inputs, from the tables alone.

Nothing here imports the engine or the code that builds its problem, so that a fault there cannot hide itself.
"""
