"""Proofs that use what functions mean: their laws, their derivatives and their Taylor bounds."""
