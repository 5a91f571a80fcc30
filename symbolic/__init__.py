"""Read models and derive their formulas."""
