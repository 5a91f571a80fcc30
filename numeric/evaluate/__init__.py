"""The values and evaluators that the API returns."""
