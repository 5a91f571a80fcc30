"""What a report adds for each kind of model."""
