"""The user's own formulas, over parameters and random variables."""
