"""Long sums, taken as arrays and never written out."""
