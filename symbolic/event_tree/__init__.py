"""Dynamic event trees: transitions between (state, time) pairs."""
