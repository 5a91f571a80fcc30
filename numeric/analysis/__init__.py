"""The commands that follow an evaluation: solve, bounds, sensitivity, sweep and compare."""
