"""The kinds of number that formulas are run on: balls, intervals, series and bounded floats."""
