"""Compiles the loops of a long run from the same NumPy code that every other run uses."""
