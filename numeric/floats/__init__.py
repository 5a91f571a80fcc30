"""Float64 with error bounds."""
