"""Maximum likelihood, and profile-likelihood limits for parameters and outputs."""
