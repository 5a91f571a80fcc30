"""The form of a derivation that people read, beside the one that is run."""
