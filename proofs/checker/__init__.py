"""Re-check a certificate. This package uses the standard library alone, and none of the prover."""
