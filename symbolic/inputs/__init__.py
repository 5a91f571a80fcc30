"""What the files of all kinds hold, and how they are read."""
