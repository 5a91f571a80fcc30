"""The records of the continuous distributions."""

from __future__ import annotations

from dataclasses import replace

from .record import Key, Law, Moments, Need, positive

_LOCATION = Key("mean", 1, "0", is_location=True)
_SCALE, _SHAPE = Key("scale", 1), Key("shape")
_POSITIVE_SCALE, _POSITIVE_SHAPE = positive("scale", "A scale"), positive("shape", "A shape")
_POSITIVE_SIGMA = positive("sigma", "A standard deviation")

NORMAL = Law(
    name="normal",
    keys=(_LOCATION, Key("sigma", 1)),
    needs=(_POSITIVE_SIGMA,),
    density="exp(-(x - mean)^2/(2*sigma^2))/(sqrt(2*pi)*sigma)",
    below="erfc((mean - x)/sigma/sqrt(2))/2",
    above="erfc((x - mean)/sigma/sqrt(2))/2",
    quantile="mean - sqrt(2)*sigma*erfcinv(2*u)",
    mean="mean",
    variance="sigma^2",
    moments=Moments("central", "(k - 1)*sigma^2"),
    is_symmetric=True,
    peak="mean",
    open_psa=("normal-deviate", "mean", "sigma"),
)

LAPLACE = Law(
    name="laplace",
    keys=(_LOCATION, _SCALE),
    needs=(_POSITIVE_SCALE,),
    where=(("z", "(x - mean)/scale"),),
    density="exp(-abs(x - mean)/scale)/(2*scale)",
    below=("mean - x", "exp(z)/2", "1 - exp(-z)/2"),
    above=("x - mean", "exp(-z)/2", "1 - exp(z)/2"),
    quantile=("u - 1/2", "mean - scale*log(2*(1 - u))", "mean + scale*log(2*u)"),
    mean="mean",
    variance="2*scale^2",
    moments=Moments("central", "k*(k - 1)*scale^2"),
    is_symmetric=True,
    peak="mean",
)

STUDENT = Law(
    name="student",
    keys=(Key("degrees"), _LOCATION, _SCALE),
    needs=(positive("degrees", "The degrees of freedom"), _POSITIVE_SCALE),
    where=(
        ("z", "(x - mean)/scale"),
        ("tail", "betainc(degrees/2, 1/2, degrees/(degrees + z^2))/2"),
    ),
    density="exp(-(degrees + 1)/2*log1p(z^2/degrees))/(scale*sqrt(degrees)*beta(degrees/2, 1/2))",
    below=("mean - x", "tail", "1 - tail"),
    above=("x - mean", "tail", "1 - tail"),
    mean="mean",
    variance="scale^2*degrees/(degrees - 2)",
    moments=Moments(
        "central",
        "(k - 1)*scale^2*degrees/(degrees - k)",
        Need(
            "degrees - k",
            "A student distribution has a moment of order k only with degrees above k.",
        ),
    ),
    is_symmetric=True,
    peak="mean",
)

GENERALISED_NORMAL = Law(
    name="generalised-normal",
    keys=(_SHAPE, _LOCATION, _SCALE),
    needs=(_POSITIVE_SHAPE, _POSITIVE_SCALE),
    where=(("t", "(abs(x - mean)/scale)^shape"), ("tail", "gammaincc(1/shape, t)/2")),
    density="exp(-t)/(2*scale*gamma(1 + 1/shape))",
    below=("mean - x", "tail", "1 - tail"),
    above=("x - mean", "tail", "1 - tail"),
    mean="mean",
    variance="scale^2*gamma(3/shape)/gamma(1/shape)",
    moments=Moments("central", "scale^2*gamma((k + 1)/shape)/gamma((k - 1)/shape)"),
    is_symmetric=True,
    peak="mean",
)

UNIFORM = Law(
    name="uniform",
    keys=(Key("lower", 1), Key("upper", 1)),
    needs=(positive("upper - lower", "The upper end less the lower"),),
    support=("lower", "upper"),
    density="1/(upper - lower)",
    below="(x - lower)/(upper - lower)",
    above="(upper - x)/(upper - lower)",
    quantile="lower + u*(upper - lower)",
    mean="(lower + upper)/2",
    variance="(upper - lower)^2/12",
    moments=Moments("central", "(k - 1)/(k + 1)*(upper - lower)^2/4"),
    is_symmetric=True,
    peak="(lower + upper)/2",
    open_psa=("uniform-deviate", "lower", "upper"),
)

# The logarithm is normal, with mean mu and standard deviation sigma.
LOGNORMAL = Law(
    name="lognormal",
    keys=(Key("mu"), Key("sigma")),
    needs=(_POSITIVE_SIGMA,),
    where=(("median", "exp(mu)"),),
    support=("0", None),
    density=("x", "exp(-log(x/median)^2/(2*sigma^2))/(sqrt(2*pi)*sigma*x)", "0"),
    below="erfc(-log(x/median)/(sqrt(2)*sigma))/2",
    above="erfc(log(x/median)/(sqrt(2)*sigma))/2",
    quantile="median*exp(-sqrt(2)*sigma*erfcinv(2*u))",
    mean="exp(mu + sigma^2/2)",
    variance="median^2*exp(sigma^2)*expm1(sigma^2)",
    moments=Moments("raw", "median*exp((k - 1/2)*sigma^2)"),
    peak="median*exp(-sigma^2)",
    open_psa=("lognormal-deviate", "mu", "sigma"),
)

# The error factor is the ratio of the quantile at `level` to the median.
_FACTOR_KEYS = (Key("error_factor"), Key("level", default="0.95"))
_FACTOR_SIGMA = ("sigma", "log(error_factor)/(sqrt(2)*erfinv(2*level - 1))")
_FACTOR_NEEDS = (
    Need("error_factor", "An error factor must be at least 1.", lower=1, strictly_above=False),
    Need(
        "(level - 0.5)*(1 - level)", "The level of an error factor must be above 0.5 and below 1."
    ),
)

LOGNORMAL_BY_FACTOR = replace(
    LOGNORMAL,
    spelling="by-factor",
    keys=(Key("mean", 1), *_FACTOR_KEYS),
    needs=(positive("mean", "The mean of a lognormal"), *_FACTOR_NEEDS),
    where=(_FACTOR_SIGMA, ("median", "mean*exp(-sigma^2/2)")),
    mean="mean",
    open_psa=("lognormal-deviate", "mean", "error_factor", "level"),
)

LOGNORMAL_BY_MEDIAN = replace(
    LOGNORMAL_BY_FACTOR,
    spelling="by-median",
    keys=(Key("median", 1), *_FACTOR_KEYS),
    needs=(*_FACTOR_NEEDS, positive("median", "The median of a lognormal")),
    where=(_FACTOR_SIGMA,),
    mean="median*exp(sigma^2/2)",
)

EXPONENTIAL = Law(
    name="exponential",
    keys=(Key("rate", -1),),
    needs=(positive("rate", "A rate"),),
    support=("0", None),
    density="rate*exp(-rate*x)",
    below="-expm1(-rate*x)",
    above="exp(-rate*x)",
    quantile="-log1p(-u)/rate",
    mean="1/rate",
    variance="1/rate^2",
    moments=Moments("raw", "k/rate"),
    peak="0",
)

WEIBULL = Law(
    name="weibull",
    keys=(_SHAPE, _SCALE),
    needs=(_POSITIVE_SHAPE, _POSITIVE_SCALE),
    where=(("t", "(x/scale)^shape"),),
    support=("0", None),
    density="shape/scale*(x/scale)^(shape - 1)*exp(-t)",
    below="-expm1(-t)",
    above="exp(-t)",
    quantile="scale*(-log1p(-u))^(1/shape)",
    mean="scale*gamma(1 + 1/shape)",
    variance="scale^2*(gamma(1 + 2/shape) - gamma(1 + 1/shape)^2)",
    moments=Moments("raw", "scale*gamma(1 + k/shape)/gamma(1 + (k - 1)/shape)"),
    peak="scale*max(1 - 1/shape, 0)^(1/shape)",
)

GAMMA = Law(
    name="gamma",
    keys=(_SHAPE, _SCALE),
    needs=(_POSITIVE_SHAPE, _POSITIVE_SCALE),
    support=("0", None),
    density="(x/scale)^(shape - 1)*exp(-x/scale)/(scale*gamma(shape))",
    below="gammainc(shape, x/scale)",
    above="gammaincc(shape, x/scale)",
    mean="shape*scale",
    variance="shape*scale^2",
    moments=Moments("raw", "(shape + k - 1)*scale"),
    peak="max(shape - 1, 0)*scale",
    open_psa=("gamma-deviate", "shape", "scale"),
)

BETA = Law(
    name="beta",
    keys=(Key("alpha"), Key("beta")),
    needs=(positive("alpha", "A shape"), positive("beta", "A shape")),
    support=("0", "1"),
    density="x^(alpha - 1)*(1 - x)^(beta - 1)/beta(alpha, beta)",
    below="betainc(alpha, beta, x)",
    above="betaincc(alpha, beta, x)",
    mean="alpha/(alpha + beta)",
    variance="alpha*beta/((alpha + beta)^2*(alpha + beta + 1))",
    moments=Moments("raw", "(alpha + k - 1)/(alpha + beta + k - 1)"),
    peak=("min(alpha, beta) - 1", "(alpha - 1)/(alpha + beta - 2)", "(1 + sign(alpha - beta))/2"),
    peak_need=Need(
        "max(alpha, beta)",
        "With both shapes under 1, a beta distribution has two peaks.",
        lower=1,
        strictly_above=False,
    ),
    open_psa=("beta-deviate", "alpha", "beta"),
)
