"""The records of the discrete distributions."""

from __future__ import annotations

from .record import Key, Law, Moments, Need

_PROBABILITY = Need("p", "A probability must be from 0 to 1.", upper=1, strictly_above=False)

BERNOULLI = Law(
    name="bernoulli",
    keys=(Key("p"),),
    needs=(_PROBABILITY,),
    support=("0", "1"),
    is_discrete=True,
    density=("x", "p", "1 - p"),
    below="1 - p",
    above="p",
    quantile=("u + p - 1", "1", "0"),
    mean="p",
    variance="p*(1 - p)",
    moments=Moments("factorial", "(2 - k)*p"),
    peak=("2*p - 1", "1", "0"),
)

BINOMIAL = Law(
    name="binomial",
    keys=(Key("n"), Key("p")),
    needs=(
        Need("n", "The trials must be a whole number from 0.", strictly_above=False, whole=True),
        _PROBABILITY,
    ),
    support=("0", "n"),
    is_discrete=True,
    density="binomial(n, x)*p^x*(1 - p)^(n - x)",
    below="betaincc(x + 1, n - x, p)",
    above="betainc(x + 1, n - x, p)",
    mean="n*p",
    variance="n*p*(1 - p)",
    moments=Moments("factorial", "(n - k + 1)*p"),
    peak="min(floor((n + 1)*p), n)",
)

POISSON = Law(
    name="poisson",
    keys=(Key("mean"),),
    needs=(Need("mean", "The mean of a count cannot be negative.", strictly_above=False),),
    support=("0", None),
    is_discrete=True,
    density="exp(-mean)*mean^x/factorial(x)",
    below="gammaincc(x + 1, mean)",
    above="gammainc(x + 1, mean)",
    mean="mean",
    variance="mean",
    moments=Moments("factorial", "mean"),
    peak="floor(mean)",
)

# One value for certain: what a categorical distribution is a mixture of.
FIXED = Law(
    name="fixed",
    keys=(Key("value", 1),),
    needs=(),
    support=("value", "value"),
    is_discrete=True,
    density="1",
    below="1",
    above="0",
    mean="value",
    variance="0",
    moments=Moments("raw", "value"),
)
