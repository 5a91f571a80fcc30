"""The sections that any kind of report is made of."""
