"""Cut sets, approximations and importance measures of a fault tree."""
