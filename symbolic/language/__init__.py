"""The text that users type: expressions, units and names."""
