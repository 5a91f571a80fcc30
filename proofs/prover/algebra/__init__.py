"""Proofs by polynomial reasoning, in which a function value is only an unknown with some facts."""
