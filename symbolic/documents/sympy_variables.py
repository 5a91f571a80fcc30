"""A `sympy.stats` variable as the table of its distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sympy import S

from ..base.errors import InputError
from ..sympy_bridge import Formula

Table = dict[str, Any]


def _two_valued(p: Formula, success: Formula, failure: Formula) -> Table:
    if (success, failure) == (1, 0):
        return {"distribution": "bernoulli", "p": p}
    return {"distribution": "categorical", "values": [success, failure], "weights": [p, 1 - p]}


def _binomial(n: Formula, p: Formula, success: Formula, failure: Formula) -> Table:
    if (success, failure) != (1, 0):
        raise InputError("A Binomial must count 1 for a success and 0 for a failure.")
    return {"distribution": "binomial", "n": n, "p": p}


def _named(name: str, *keys: str) -> Callable[..., Table]:
    return lambda *arguments: {"distribution": name, **dict(zip(keys, arguments, strict=True))}


_gamma, _weibull = _named("gamma", "shape", "scale"), _named("weibull", "scale", "shape")
_student = _named("student", "degrees", "mean", "scale")
# By the name of SymPy's class, as functions of its arguments.
_TABLES: dict[str, Callable[..., Table]] = {
    "Normal": _named("normal", "mean", "sigma"),
    "LogNormal": _named("lognormal", "mu", "sigma"),
    "Laplace": _named("laplace", "mean", "scale"),
    "Exponential": _named("exponential", "rate"),
    "ExponentialPower": _named("generalised-normal", "mean", "scale", "shape"),
    "Uniform": _named("uniform", "lower", "upper"),
    "Beta": _named("beta", "alpha", "beta"),
    "Poisson": _named("poisson", "mean"),
    "Gamma": _gamma,
    "ChiSquared": lambda k: _gamma(k / 2, 2),
    "Weibull": _weibull,
    "Rayleigh": lambda sigma: _weibull(sigma * 2**S.Half, 2),
    "StudentT": lambda degrees: _student(degrees, 0, 1),
    "Cauchy": lambda centre, scale: _student(1, centre, scale),
    "Bernoulli": _two_valued,
    "Binomial": _binomial,
}


def distribution_table(variable: Formula) -> Table:
    """Its keys are still SymPy's, and may hold other variables."""
    space = variable.pspace
    if not type(space).__name__.startswith(("Single", "Compound")):
        raise InputError(
            f"{variable} is conditioned, joint or part of a process. Use plain variables, and put "
            "a condition in the question, as in Probability(X > 2, X > 1)."
        )
    law = space.distribution
    law = law.args[0] if type(law).__name__ == "CompoundDistribution" else law
    name = type(law).__name__.removesuffix("Distribution")
    if name in _TABLES:
        return _TABLES[name](*law.args)
    if space.is_Finite and not law.is_symbolic:
        chances = law.dict
        return {"distribution": "categorical", "values": [*chances], "weights": [*chances.values()]}
    raise InputError(
        f"The distribution of {variable}, {name}, is not known. Use one of {', '.join(_TABLES)}, "
        "or one with finitely many values."
    )
