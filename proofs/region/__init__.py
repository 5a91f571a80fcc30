"""Independent checks of a region model."""
