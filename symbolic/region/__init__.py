"""The number of separation losses among n aircraft."""
