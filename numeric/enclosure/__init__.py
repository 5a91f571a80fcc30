"""Ranges and slopes of a Program, and the searches that rest on them."""
