"""Each function on a Growth. None stands for a value of which nothing is known.

A bounded argument needs only the function's record. The rules here are for arguments that run to
infinity, or to the edge of a domain. DLMF is the NIST Digital Library of Mathematical Functions.
"""

# mypy: warn-return-any=false
from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial

from flint import arb, arb_series, fmpq

from ..arithmetic.balls import Real, is_exact, is_finite, whole_number
from ..arithmetic.growth import CONSTANT, LOGARITHM, Growth, NoBound, as_power, disc, exactly, share
from ..functions import FUNCTIONS, Function

_TAYLOR_TERMS = 4
_HALF = fmpq(1, 2)


def grown(function: Function, *operands: Growth | None) -> Growth | None:
    if function.name == "select":
        return _select(*operands)
    if function.name == "both" and any(x and x.sign() in (0, -1) for x in operands):
        return next(x for x in operands if x).tail.constant(0)
    known = [x for x in operands if x is not None]
    if len(known) < len(operands):
        return None
    for rule in (_RULES.get(function.name), partial(_smooth, function), partial(_ranged, function)):
        try:
            if rule:
                return rule(*known)
        except NoBound:
            continue
    return None


def _need(holds: object) -> None:
    if not holds:
        raise NoBound


def _call(name: str, *operands: Growth) -> Growth:
    if (found := grown(FUNCTIONS[name], *operands)) is None:
        raise NoBound
    return found


def _smooth(function: Function, *operands: Growth) -> Growth:
    """Of bounded arguments. Taylor's theorem keeps the order of a zero."""
    tail, fixed = operands[0].tail, [x.fixed for x in operands]
    if not all(x.is_real for x in operands):
        return tail.constant(function.continued(*(x.ball() for x in operands)))
    if all(x is not None for x in fixed):
        return tail.constant(function.enclose(*fixed))
    plain = operands[0].bounded()
    if plain is None or len(operands) > 1 or not function.series or function.switch:
        raise NoBound
    centre = plain.terms.get(CONSTANT, fmpq(0))
    near, over = (
        function.series(arb_series([x, 1], prec=_TAYLOR_TERMS + 1))
        for x in (arb(centre), plain.ball().union(arb(centre)))
    )
    _need(min(near.prec, over.prec) > _TAYLOR_TERMS and is_finite(function.enclose(plain.ball())))
    step, found = plain - centre, tail.constant(over[_TAYLOR_TERMS])
    for k in reversed(range(_TAYLOR_TERMS)):
        found = found * step + near[k]
    return found


def _ranged(function: Function, *operands: Growth) -> Growth:
    _need(all(x.is_real for x in operands))
    found = function.over(*(x.interval() for x in operands))
    _need(found.defined)
    return operands[0].tail.constant(found.low.union(found.high))


def _select(test: Growth | None, a: Growth | None, b: Growth | None) -> Growth | None:
    if test is None:
        return None
    if (sign := test.sign()) is not None:
        return a if sign > 0 else b
    if a is None or b is None or not test.is_real:
        return None
    try:
        return b + (a - b) * share()
    except NoBound:
        return None


def _chosen(test: Growth, a: Growth, b: Growth) -> Growth:
    return _call("select", test, a, b)


def _exp(x: Growth) -> Growth:
    return x.exp(partial(_smooth, FUNCTIONS["exp"]))


def _log(x: Growth) -> Growth:
    _need(x.sign() == 1)
    (p, q), rest = x.factored()
    found = _smooth(FUNCTIONS["log"], rest) + Growth(x.tail, x.exponent, {})
    # log(log(t)) is from 0 to sqrt(log(t)).
    return (
        found + x.tail.power(*LOGARITHM, c=exactly(p)) + x.tail.power(0, 0.5, share()) * exactly(q)
    )


def _power(base: Growth, exponent: Growth) -> Growth:
    degree, sign = exponent.fixed, base.sign()
    if sign == 0:
        _need(exponent.sign() == 1)
        return base
    if sign == -1:
        size = _power(-base, exponent)
        if degree is not None and exponent.is_real and (n := whole_number(degree)) is not None:
            return -size if n % 2 else size
        _need(exponent.is_whole)
        return size * arb(0, 1)
    if degree is None or not is_exact(degree) or sign is None:
        return _exp(exponent * _log(base))
    (p, q), rest = base.factored()
    power, of_log = (as_power(exactly(x) * degree) for x in (p, q))
    if power is None or of_log is None:
        return _exp(exponent * _log(base))
    scaled = {order: c * degree for order, c in base.exponent.items()}
    leading = Growth(base.tail, {(power, of_log): fmpq(1)}, scaled)
    return leading * _exp(exponent * _log(rest))


def _is_large(x: Growth, least: Real = 1) -> bool:
    """Whether it grows without bound, with its real part above 0 and its size above `least`."""
    usable = x.is_real or not x.exponent
    return usable and x.sign() == 1 and x.bounded() is None and bool(x.least() > least)


def _is_small(x: Growth) -> bool:
    plain = x.bounded()
    return x.sign() == 1 and plain is not None and CONSTANT not in plain.terms


def _up_to(most: Real, *operands: Growth) -> Real:
    """A factor of at most this size, which is not negative where the operands are real."""
    return share() * most if all(x.is_real for x in operands) else disc(most, real=False)


def _erfc(x: Growth) -> Growth:
    if x.sign() == -1:
        return 2 - _erfc(-x)
    return _erfcx(x) * _exp(-(x * x))


def _erfcx(x: Growth) -> Growth:
    """At most 1 in the right half plane, and under 1/x on the real line: DLMF 7.8."""
    _need(_is_large(x))
    return x.tail.constant(share()) / x if x.is_real else x.tail.constant(_up_to(1, x))


def _erf(x: Growth) -> Growth:
    return 1 - _erfc(x)


def _erfcinv(x: Growth) -> Growth:
    """Since erfc(y) <= exp(-y^2)."""
    if _is_small(2 - x):
        return -_erfcinv(2 - x)
    _need(_is_small(_real(x)) and x.size() < 1)
    return _call("sqrt", -_log(x)) * share()


def _window(c: Growth, h: Growth) -> Growth:
    c = -c if c.sign() == -1 else c
    if c.bounded() and h.bounded():
        return (
            _call("erf", c + h) - _call("erf", c - h) if _is_small(h) and c.fixed == 0 else _fail()
        )
    return _call("erfc", c - h) - _call("erfc", c + h)


def _fail() -> Growth:
    raise NoBound


def _loggamma(x: Growth) -> Growth:
    """Stirling's series, whose remainder is under 1/(6 |x|) in the right half plane: DLMF 5.11."""
    if _is_small(x):
        return _call("loggamma", x + 1) - _log(x)
    _need(_is_large(x))
    rest = x.tail.constant(disc(fmpq(1, 6), x.is_real)) / x
    return (x - _HALF) * _log(x) - x + (2 * arb.pi()).log() / 2 + rest


def _gamma(x: Growth) -> Growth:
    return _call("gamma", x + 1) / x if _is_small(x) else _exp(_loggamma(x))


def _binomial(n: Growth, k: Growth) -> Growth:
    _need(_is_large(n))
    return _call("gamma", n + 1) / _call("gamma", k + 1) / _call("gamma", n - k + 1)


def _gamma_tail(a: Growth, x: Growth, lower: bool) -> Growth:
    """From the integrals of DLMF 8.6, with the slow factor of each taken at its extremes."""
    _need(a.is_real and a.sign() == 1)
    if _is_large(a) and x.is_real and x.bounded() and x.sign() == 1:
        tail = _power(x, a) / _gamma(a + 1) * share()
    elif _is_small(x):
        tail = _power(x, a) / _call("gamma", a + 1) * _exp(-x * share())
    else:
        _need(_is_large(x, 2 * a.size()))
        tail, lower = _power(x, a - 1) * _exp(-x) / _call("gamma", a) * _up_to(2, x), not lower
    return tail if lower else 1 - tail


def _beta_tail(a: Growth, b: Growth, x: Growth, lower: bool) -> Growth:
    """Near 0 the factor (1 - u)^(b - 1) of the integrand is taken at its extremes."""
    _need(a.is_real and a.sign() == b.sign() == 1)
    if not _is_small(x):
        a, b, x, lower = b, a, 1 - x, not lower
    _need(_is_small(x) and a.is_real and a.bounded() and b.bounded())
    scale = _call("gamma", a + b) / _call("gamma", a + 1) / _call("gamma", b)
    tail = _power(x, a) * scale * _power(1 - x * share(), b - 1)
    return tail if lower else 1 - tail


def _binomial_chance(k: Growth, n: Growth, p: Growth) -> Growth:
    """From 0 to 1 wherever it has a value. A growth cannot show that a floor is whole."""
    chance = _real(p).interval()
    _need(k.is_real and _is_large(_real(n)) and chance.low >= 0 and chance.high <= 1)
    return n.tail.constant(share())


def _besseli(v: Growth, x: Growth) -> Growth:
    """|I_v(x)| is under exp(|Re x|) for whole v, and on the real line for v >= 0: DLMF 10.32."""
    order = v.fixed
    _need(order is not None and v.is_real and order >= 0 and _is_large(x))
    _need(x.is_real or whole_number(order) is not None)
    return _exp(x) * _up_to(1, x)


def _besselk(v: Growth, x: Growth) -> Growth:
    """exp(x) K_v(x) falls: DLMF 10.32.9."""
    _need(v.fixed is not None and v.is_real and x.is_real and _is_large(x))
    return _exp(-x) * _call("besselk", v, x.tail.constant(1)) * _up_to(3, x)


def _where_large(rule: Callable[[Growth], Growth]) -> Callable[[Growth], Growth]:
    """For a form that would lose the order of a zero, or is false, at a bounded argument."""
    return lambda x: _fail() if x.bounded() else rule(x)


def _real(x: Growth) -> Growth:
    _need(x.is_real)
    return x


def _atan(x: Growth) -> Growth:
    if x.sign() == -1:
        return -_atan(-x)
    _need(_is_large(x))
    return -_call("atan", x.tail.constant(1) / x) + arb.pi() / 2


def _digamma(x: Growth) -> Growth:
    _need(_is_large(_real(x)))
    return _log(x) - x.tail.constant(share()) / x


_RULES: dict[str, Callable[..., Growth]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "negate": operator.neg,
    "dot": lambda a, b, c, d: a * b + c * d,
    "abs": lambda x: _chosen(x, x, -x),
    "min": lambda a, b: _chosen(a - b, b, a),
    "max": lambda a, b: _chosen(a - b, a, b),
    "both": lambda a, b: a.tail.constant(1) if a.sign() == b.sign() == 1 else _fail(),
    "sign": lambda x: _fail() if x.sign() is None else x.tail.constant(x.sign()),
    "floor": _where_large(lambda x: _real(x) - share()),
    "ceil": _where_large(lambda x: _real(x) + share()),
    "exp": _exp,
    "expm1": _where_large(lambda x: _exp(x) - 1),
    "exprel": _where_large(lambda x: (_exp(x) - 1) / x),
    "log": _log,
    "log1p": lambda x: _log(x + 1) if x.is_real or not x.bounded() else _fail(),
    "sqrt": lambda x: _power(x, x.tail.constant(_HALF)),
    "power": _power,
    "sinh": _where_large(lambda x: (_exp(x) - _exp(-x)) / 2),
    "cosh": _where_large(lambda x: (_exp(x) + _exp(-x)) / 2),
    "tanh": _where_large(lambda x: _call("sinh", x) / _call("cosh", x)),
    "atan": _atan,
    "erf": _erf,
    "erfc": _erfc,
    "erfcx": _erfcx,
    "erfcinv": _erfcinv,
    "erfinv": lambda x: _erfcinv(1 - x),
    "erf_window": _window,
    "gamma": _gamma,
    "loggamma": _loggamma,
    "digamma": _digamma,
    "binomial": _binomial,
    "gammainc": partial(_gamma_tail, lower=True),
    "gammaincc": partial(_gamma_tail, lower=False),
    "betainc": partial(_beta_tail, lower=True),
    "betaincc": partial(_beta_tail, lower=False),
    "binomial_pmf": _binomial_chance,
    "binomial_tail": _binomial_chance,
    "besseli": _besseli,
    "besselk": _besselk,
}
