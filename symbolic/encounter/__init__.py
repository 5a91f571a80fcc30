"""Layered encounters: safety layers that share equipment, between two aircraft."""
