"""The document model, and its formulas and figures. It knows no model and no format."""
