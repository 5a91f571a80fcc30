"""Machine code for float64: one kernel that runs any tape, made from the records' rules."""
