"""Certain digits, from ball arithmetic."""
