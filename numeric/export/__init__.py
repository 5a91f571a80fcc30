"""A Derivation as stand-alone source code."""
