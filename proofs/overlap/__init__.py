"""Independent checks of overlap models."""
