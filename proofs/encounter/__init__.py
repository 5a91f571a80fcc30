"""Independent checks and samplers of an encounter."""
