"""All that the checker knows of functions. The prover has its own account, in their records."""

# Functions of x that are written in terms of others, on the same domain.
DEFINITIONS = {
    "expm1": "exp(x) - 1",
    "log1p": "log(1 + x)",
    "log10": "log(x)/log(10)",
    "erf": "1 - erfc(x)",
    "tan": "sin(x)/cos(x)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "tanh": "1 - 2/(exp(2*x) + 1)",
}

# A function's arguments, one letter each, and what is true of its value y wherever it has one.
FACTS = {
    "reciprocal": ("x", "x*y == 1"),
    "sqrt": ("x", "y >= 0", "y*y == x"),
    "abs": ("x", "y >= 0", "y*y == x*x"),
    "min": ("ab", "y <= a", "y <= b", "(y - a)*(y - b) == 0"),
    "max": ("ab", "y >= a", "y >= b", "(y - a)*(y - b) == 0"),
    "exp": ("x", "y > 0", "y >= 1 + x", "y*(1 - x) <= 1"),
    "log": ("x", "y + 1 <= x", "y*x + 1 >= x"),
    "erfc": ("x", "y > 0", "y < 2", "(y - 1)*x <= 0"),
    "sin": ("x", "y >= -1", "y <= 1", "y*y <= x*x"),
    "cos": ("x", "y >= -1", "y <= 1", "2 - 2*y <= x*x"),
    "atan": ("x", "x*y >= 0", "y*y <= x*x", "7*y < 11", "7*y > -11"),
    "floor": ("x", "y <= x", "x < y + 1"),
    "ceil": ("x", "x <= y", "y < x + 1"),
    "sign": ("x", "x*y >= 0", "y*y <= 1", "x*y*y == x"),
    # Of a positive base.
    "power": ("ab", "y > 0"),
    "pi": ("", "y > 3", "7*y < 22"),
}
