"""The source of the functions that Python's and C's libraries lack.

Each follows its rule in `float_special`, `float_divided` or `float_binomial` step for step, so the
error bounds of those rules hold for exported code too.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from ...symbolic.program.program import Op

STANDARD = (Op.SQRT, Op.POW, Op.EXP, Op.EXPM1, Op.LOG, Op.LOG1P, Op.ERF, Op.ERFC, Op.SIN, Op.COS)
SPECIAL = {
    Op.BOTH: ("both",),
    Op.EXPREL: ("exprel",),
    Op.ERFCX: ("erfcx",),
    Op.ERF_WINDOW: ("erf_window",),
    Op.EXP_DIVIDED: ("decay", "exp_divided"),
    Op.EXP_DIVIDED2: ("decay", "decay2", "exp_divided2"),
    Op.BINOMIAL_PMF: ("binomial_term", "binomial_pmf"),
    Op.BINOMIAL_TAIL: ("binomial_term", "binomial_tail"),
}

PYTHON = '''
def _both(a, b):
    """1 if both are above 0. One that is not decides, even if the other is nan."""
    return 0.0 if a <= 0.0 or b <= 0.0 else 1.0 if a > 0.0 and b > 0.0 else math.nan

def _exprel(x):
    """(exp(x) - 1)/x."""
    return math.expm1(x) / x if x else 1.0

def _erfcx(x):
    """exp(x^2) erfc(x). The square of x's leading half is exact."""
    if x < 25.0:
        high = x * 134217729.0 - (x * 134217729.0 - x)
        return math.exp(high * high) * math.exp((x - high) * (x + high)) * math.erfc(x)
    step, series = 0.5 / (x * x), 1.0
    for odd in range(17, 0, -2):
        series = 1.0 - odd * step * series
    return series / math.sqrt(math.pi) / x

def _erf_window(c, h):
    """erf(c + h) - erf(c - h); by a series in Hermite polynomials where the two are close."""
    if abs(h) * (abs(c) + 1.0) > 0.25:
        return math.erfc(abs(c) - h) - math.erfc(abs(c) + h)
    linear, square = 2.0 * c * h, 2.0 * h * h
    even, odd, rest = 1.0, linear, 0.0
    for n in range(2, 20, 2):
        even = (linear * odd - square * even) * (1.0 / n)
        odd = (linear * even - square * odd) * (1.0 / (n + 1))
        rest += even * (1.0 / (n + 1))
    return math.exp(-c * c) * (h * (4.0 / math.sqrt(math.pi) * (1.0 + rest)))

def _decay(gap):
    """(1 - exp(-gap))/gap."""
    return -math.expm1(-gap) / gap if gap else 1.0

def _decay2(near, far):
    """The divided difference exp[0, -near, -far], for 0 <= near <= far."""
    if far >= 1.0:
        return (_decay(near) - math.exp(-near) * _decay(far - near)) / far
    total, symmetric, power, factorial = 0.0, 0.0, 1.0, 1.0
    for order in range(21):
        symmetric = far * symmetric + power
        power *= far - near
        factorial *= order + 2
        total += symmetric / factorial
    return math.exp(-far) * total

def _exp_divided(a, b):
    """(exp(a) - exp(b))/(a - b), or its limit."""
    return math.exp(max(a, b)) * _decay(abs(a - b))

def _exp_divided2(a, b, c):
    """The divided difference exp[a, b, c]."""
    low, middle, high = sorted((a, b, c))
    return math.exp(high) * _decay2(high - middle, high - low)

def _binomial_term(k, m, p):
    """C(m, k) p^k (1 - p)^(m - k), with the powers of two kept apart so that none overflows."""
    mantissa, exponent = 1.0, 0
    p_mantissa, p_exponent = math.frexp(p)
    for taken in range(k):
        mantissa, shift = math.frexp(mantissa * p_mantissa * (m - taken) / (taken + 1))
        exponent += shift + p_exponent
    logarithm = (m - k) * math.log1p(-p)
    if logarithm < -1e9:
        return 0.0
    twos = math.floor(logarithm / math.log(2.0))
    return math.ldexp(mantissa * math.exp(logarithm - twos * math.log(2.0)), exponent + twos)

def _binomial_pmf(k, m, p):
    """The probability of k successes in m trials."""
    k, m = round(k), round(m)
    if m < 0 or not 0.0 <= p <= 1.0:
        return math.nan
    if k < 0 or k > m or p in (0.0, 1.0):
        return 1.0 if p in (0.0, 1.0) and k == m * p else 0.0
    return _binomial_term(k, m, p)

def _binomial_tail(k, m, p):
    """The probability of k or more successes in m trials, summed away from the mode."""
    k, m = round(k), round(m)
    if m < 0 or not 0.0 <= p <= 1.0:
        return math.nan
    if k <= 0 or k > m or p in (0.0, 1.0):
        return 1.0 if k <= m * p else 0.0
    upwards = (m + 1.0) * p < k
    j = k if upwards else k - 1
    first, total, term = _binomial_term(j, m, p), 1.0, 1.0
    while True:
        if upwards:
            ratio = (m - j) * p / ((j + 1.0) * (1.0 - p))
        else:
            ratio = j * (1.0 - p) / ((m - j + 1.0) * p)
        term *= ratio
        if term <= 2.0**-53 * (1.0 - ratio):
            return first * total if upwards else 1.0 - first * total
        total += term
        j += 1 if upwards else -1
'''

C = """
/* 1 if both are above 0. One that is not decides, even if the other is NAN. */
static double both(double a, double b)
{
    return a <= 0.0 || b <= 0.0 ? 0.0 : a > 0.0 && b > 0.0 ? 1.0 : NAN;
}

/* (exp(x) - 1)/x. */
static double exprel(double x)
{
    return x == 0.0 ? 1.0 : expm1(x) / x;
}

/* exp(x^2) erfc(x). The square of x's leading half is exact. */
static double erfcx(double x)
{
    if (x < 25.0) {
        const double high = (float)x;
        return exp(high * high) * exp((x - high) * (x + high)) * erfc(x);
    }
    const double step = 0.5 / (x * x);
    double series = 1.0;
    for (int odd = 17; odd > 0; odd -= 2)
        series = 1.0 - odd * step * series;
    return series / sqrt(3.141592653589793) / x;
}

/* erf(c + h) - erf(c - h); by a series in Hermite polynomials where the two are close. */
static double erf_window(double c, double h)
{
    if (fabs(h) * (fabs(c) + 1.0) > 0.25)
        return erfc(fabs(c) - h) - erfc(fabs(c) + h);
    const double linear = 2.0 * c * h, square = 2.0 * h * h;
    double even = 1.0, odd = linear, rest = 0.0;
    for (int n = 2; n < 20; n += 2) {
        even = (linear * odd - square * even) * (1.0 / n);
        odd = (linear * even - square * odd) * (1.0 / (n + 1));
        rest += even * (1.0 / (n + 1));
    }
    return exp(-c * c) * (h * (4.0 / sqrt(3.141592653589793) * (1.0 + rest)));
}

/* (1 - exp(-gap))/gap. */
static double decay(double gap)
{
    return gap == 0.0 ? 1.0 : -expm1(-gap) / gap;
}

/* The divided difference exp[0, -low, -high], for 0 <= low <= high. */
static double decay2(double low, double high)
{
    if (high >= 1.0)
        return (decay(low) - exp(-low) * decay(high - low)) / high;
    double total = 0.0, symmetric = 0.0, power = 1.0, factorial = 1.0;
    for (int order = 0; order < 21; order++) {
        symmetric = high * symmetric + power;
        power *= high - low;
        factorial *= order + 2;
        total += symmetric / factorial;
    }
    return exp(-high) * total;
}

/* (exp(a) - exp(b))/(a - b), or its limit. */
static double exp_divided(double a, double b)
{
    return exp(fmax(a, b)) * decay(fabs(a - b));
}

/* The divided difference exp[a, b, c]. */
static double exp_divided2(double a, double b, double c)
{
    const double high = fmax(fmax(a, b), c), low = fmin(fmin(a, b), c);
    const double middle = fmax(fmin(a, b), fmin(fmax(a, b), c));
    return isnan(a + b + c) ? NAN : exp(high) * decay2(high - middle, high - low);
}

/* C(m, k) p^k (1 - p)^(m - k), with the powers of two kept apart so that none overflows. */
static double binomial_term(double k, double m, double p)
{
    int p_exponent, shift;
    const double p_mantissa = frexp(p, &p_exponent);
    double mantissa = 1.0, exponent = 0.0;
    for (double taken = 0.0; taken < k; taken++) {
        mantissa = frexp(mantissa * p_mantissa * (m - taken) / (taken + 1.0), &shift);
        exponent += shift + p_exponent;
    }
    const double logarithm = (m - k) * log1p(-p), twos = floor(logarithm / log(2.0));
    if (exponent + twos < -1100.0)
        return 0.0;
    return ldexp(mantissa * exp(logarithm - twos * log(2.0)), (int)(exponent + twos));
}

/* The probability of k successes in m trials. */
static double binomial_pmf(double k, double m, double p)
{
    k = round(k), m = round(m);
    if (!(isfinite(k + m) && m >= 0.0 && p >= 0.0 && p <= 1.0))
        return NAN;
    if (k < 0.0 || k > m || p == 0.0 || p == 1.0)
        return (p == 0.0 || p == 1.0) && k == m * p;
    return binomial_term(k, m, p);
}

/* The probability of k or more successes in m trials, summed away from the mode. */
static double binomial_tail(double k, double m, double p)
{
    k = round(k), m = round(m);
    if (!(isfinite(k + m) && m >= 0.0 && p >= 0.0 && p <= 1.0))
        return NAN;
    if (k <= 0.0 || k > m || p == 0.0 || p == 1.0)
        return k <= m * p;
    const int upwards = (m + 1.0) * p < k;
    double j = upwards ? k : k - 1.0, total = 1.0, term = 1.0;
    const double first = binomial_term(j, m, p);
    for (;; j += upwards ? 1.0 : -1.0) {
        const double ratio = upwards ? (m - j) * p / ((j + 1.0) * (1.0 - p))
                                     : j * (1.0 - p) / ((m - j + 1.0) * p);
        term *= ratio;
        if (term <= 0x1p-53 * (1.0 - ratio))
            return upwards ? first * total : 1.0 - first * total;
        total += term;
    }
}
"""


def helpers_for(operations: Collection[int], library: str) -> list[str]:
    """The functions of PYTHON or C that these operations need, each after those that it calls."""
    needed = {name for op, names in SPECIAL.items() if op in operations for name in names}
    functions = library.strip().split("\n\n")
    return [f for f in functions if re.findall(r"(?:def _|static double )(\w+)", f)[0] in needed]
