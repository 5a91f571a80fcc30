"""Straight-line code, and its exact meaning."""
