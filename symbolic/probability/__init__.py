"""Means of formulas of random variables, derived in SymPy."""
