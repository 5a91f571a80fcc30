"""A model file's content, made from Python's values and written back as TOML."""
