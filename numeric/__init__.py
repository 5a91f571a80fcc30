"""Compile formulas, and evaluate them: fast in float64, or to any number of certain digits."""
