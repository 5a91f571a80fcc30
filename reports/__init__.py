"""One document model, the reports made of it, and its renderers."""
