"""Makes machine code for a long run from the same NumPy formulas that every other run uses."""
