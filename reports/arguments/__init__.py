"""Proofs in words, from their certificates."""
