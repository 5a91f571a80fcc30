"""Fault trees: independent events under Boolean gates."""
