"""Independent checks of a fault tree, and its sampler."""
