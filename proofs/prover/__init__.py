"""Prove or refute a Statement."""
