"""Machine code for tapes, and the vector arithmetic that the kernel of long sums shares."""
