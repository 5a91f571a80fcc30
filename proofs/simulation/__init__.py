"""Monte Carlo estimates of a model's outputs, from its definition alone."""
