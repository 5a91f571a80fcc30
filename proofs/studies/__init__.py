"""Studies: model files, claims and published figures, run through the general machinery."""
