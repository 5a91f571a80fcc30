"""The evidence: proofs, counterexamples, independent checks, Monte Carlo and the studies."""
