"""Independent checks of event trees."""
