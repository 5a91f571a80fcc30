"""Models that use one another: the `[uses]` table."""
