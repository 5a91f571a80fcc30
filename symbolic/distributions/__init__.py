"""One record for each distribution, for uncertain parameters and error shapes alike."""
