"""What every other folder stands on: errors, warnings, progress and the precision."""
