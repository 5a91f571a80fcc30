"""The checks and the sampler of formula models."""
