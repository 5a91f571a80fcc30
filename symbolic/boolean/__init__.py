"""Boolean formulas over independent events, and their exact probabilities."""
