"""Overlap of two aircraft whose position errors are Gaussian and Laplace mixtures."""
