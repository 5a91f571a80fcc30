"""Machine code for tapes and sums: all that imports numba or llvmlite."""
