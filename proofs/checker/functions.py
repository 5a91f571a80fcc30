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
    "select": ("tab", "(y - a)*(y - b) == 0"),
    "exp": ("x", "y > 0", "y >= 1 + x", "y*(1 - x) <= 1"),
    "log": ("x", "y + 1 <= x", "y*x + 1 >= x"),
    "erfc": ("x", "y > 0", "y < 2", "(y - 1)*x <= 0"),
    "sin": ("x", "y >= -1", "y <= 1", "y*y <= x*x"),
    "cos": ("x", "y >= -1", "y <= 1", "2 - 2*y <= x*x"),
    "atan": ("x", "x*y >= 0", "y*y <= x*x", "7*y < 11", "7*y > -11"),
    "floor": ("x", "y <= x", "x < y + 1"),
    "ceil": ("x", "x <= y", "y < x + 1"),
    "sign": ("x", "x*y >= 0", "y*y <= 1", "x*y*y == x"),
    "erfcx": ("x", "y > 0"),
    "erf_window": ("ch", "y*h >= 0"),
    "exprel": ("x", "y > 0"),
    "exp_divided": ("ab", "y > 0"),
    "exp_divided2": ("abc", "y > 0"),
    # Of a positive base.
    "power": ("ab", "y > 0"),
    "pi": ("", "y > 3", "7*y < 22"),
}

# What a function needs of its first argument for its facts to hold. Only a power has a value
# elsewhere too.
NEEDS = {"reciprocal": "!=", "sqrt": ">=", "log": ">", "power": ">"}

# The derivative, wherever the argument x meets the function's need and, for a root, is not 0.
SLOPES = {
    "reciprocal": "-y*y",
    "sqrt": "1/(y + y)",
    "exp": "y",
    "log": "1/x",
    "erfc": "-2*exp(-x*x)/sqrt(pi)",
    "sin": "cos(x)",
    "cos": "-sin(x)",
    "atan": "1/(1 + x*x)",
}

_SECOND = "exp_divided2(a, b, c)"
# For all a, b and c, the last relation follows from those before it. ? is any one comparison.
LAWS = {
    "exp.order": ("a ? b", "exp(a) ? exp(b)"),
    "log.order": ("a > 0", "b > 0", "a ? b", "log(a) ? log(b)"),
    "sqrt.order": ("a >= 0", "b >= 0", "a ? b", "sqrt(a) ? sqrt(b)"),
    "atan.order": ("a ? b", "atan(a) ? atan(b)"),
    "erfc.order": ("b ? a", "erfc(a) ? erfc(b)"),
    "exp.tangent": ("exp(a) >= exp(b)*(1 + a - b)",),
    "log.tangent": ("a > 0", "b > 0", "log(a) <= log(b) + (a - b)/b"),
    "exp.inverse": ("b > 0", "a ? log(b)", "exp(a) ? b"),
    "log.inverse": ("a > 0", "a ? exp(b)", "log(a) ? b"),
    "sqrt.inverse": ("a >= 0", "b >= 0", "a ? b*b", "sqrt(a) ? b"),
    "log.product": ("a > 0", "b > 0", "log(a*b) == log(a) + log(b)"),
    "exp.value": ("a ? 0", "exp(a) ? 1"),
    "log.value": ("a > 0", "a ? 1", "log(a) ? 0"),
    "sqrt.value": ("a >= 0", "a ? 0", "sqrt(a) ? 0"),
    "atan.value": ("a ? 0", "atan(a) ? 0"),
    "erfc.value": ("0 ? a", "erfc(a) ? 1"),
    "sin.value": ("a == 0", "sin(a) == 0"),
    "cos.value": ("a == 0", "cos(a) == 1"),
    "abs.first": ("a >= 0", "abs(a) == a"),
    "abs.second": ("a <= 0", "abs(a) == -a"),
    "max.first": ("a >= b", "max(a, b) == a"),
    "max.second": ("a <= b", "max(a, b) == b"),
    "min.first": ("a <= b", "min(a, b) == a"),
    "min.second": ("a >= b", "min(a, b) == b"),
    "select.first": ("a > 0", "select(a, b, c) == b"),
    "select.second": ("a <= 0", "select(a, b, c) == c"),
    "erfcx.first": ("erfcx(a) == exp(a*a)*erfc(a)",),
    "erf_window.first": ("erf_window(a, b) == erfc(a - b) - erfc(a + b)",),
    "exprel.first": ("a != 0", "exprel(a) == (exp(a) - 1)/a"),
    "exprel.second": ("a == 0", "exprel(a) == 1"),
    "exp_divided.first": ("a != b", "exp_divided(a, b) == (exp(a) - exp(b))/(a - b)"),
    "exp_divided.second": ("a == b", "exp_divided(a, b) == exp(a)"),
    "exp_divided2.first": (
        "a != c",
        f"{_SECOND} == (exp_divided(a, b) - exp_divided(b, c))/(a - c)",
    ),
    "exp_divided2.second": (
        "a == c",
        "a != b",
        f"{_SECOND} == (exp(a) - exp_divided(a, b))/(a - b)",
    ),
    "exp_divided2.third": ("a == c", "a == b", f"{_SECOND} == exp(a)/2"),
    "power.exp": ("a > 0", "a^b == exp(b*log(a))"),
    "power.zero": ("a == 0", "b > 0", "a^b == 0"),
    "power.one": ("b == 0", "a^b == 1"),
    "power.next": ("b is whole", "b >= 0", "a^(b + 1) == a*a^b"),
}
