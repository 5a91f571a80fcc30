"""Claims: identities and inequalities over stated domains."""
