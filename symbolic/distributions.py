"""The distribution of an uncertain parameter: its arguments, its mean, and what they must meet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from statistics import NormalDist

from .inputs.parameters import Entry
from .inputs.requirements import Requirement
from .inputs.toml_file import Field
from .language.expression import Apply, Expression, Number, difference, quotient, total
from .language.grammar import Scope

_ONE, _HALF = Number(Fraction(1)), Number(Fraction(1, 2))
_USUAL_LEVEL = "0.95"
# The keys of each family in a file.
FAMILIES = {
    "lognormal": ("mean", "median", "error_factor", "level", "mu", "sigma"),
    "normal": ("mean", "sigma"),
    "uniform": ("lower", "upper"),
    "beta": ("alpha", "beta"),
    "gamma": ("shape", "scale"),
    "histogram": ("edges", "weights"),
}


@dataclass(frozen=True)
class Distribution:
    """A law and its arguments, which may use other parameters. The functions below make one."""

    law: str
    arguments: tuple[Entry, ...]
    mean: Entry
    requirements: tuple[Requirement, ...]
    text: str


def lognormal(mean: Entry, error_factor: Entry, level: Entry | None = None) -> Distribution:
    """The error factor is the ratio of the quantile at `level` (0.95) to the median."""
    level = level or Entry(Number(Fraction(_USUAL_LEVEL)), _USUAL_LEVEL, mean.place)
    needs = (_positive(mean, "The mean of a lognormal", unit=True), *_spread(error_factor, level))
    text = _text("lognormal", mean=mean, error_factor=error_factor, level=level)
    return Distribution("lognormal-by-factor", (mean, error_factor, level), mean, needs, text)


def lognormal_of_logarithm(mu: Entry, sigma: Entry) -> Distribution:
    """The logarithm is normal, with mean mu and standard deviation sigma."""
    exponent = total(mu.expression, _half_square(sigma.expression))
    mean = Entry(Apply("exp", (exponent,)), f"exp(({mu.text}) + ({sigma.text})^2/2)", mu.place)
    needs = (Requirement(mu, ""), _positive(sigma, "A standard deviation"))
    text = _text("lognormal", mu=mu, sigma=sigma)
    return Distribution("lognormal", (mu, sigma), mean, needs, text)


def normal(mean: Entry, sigma: Entry) -> Distribution:
    needs = (_finite(_gap(mean, sigma)), _positive(sigma, "A standard deviation", unit=True))
    text = _text("normal", mean=mean, sigma=sigma)
    return Distribution("normal", (mean, sigma), mean, needs, text)


def uniform(lower: Entry, upper: Entry) -> Distribution:
    mean = Entry(_middle(lower, upper), f"(({lower.text}) + ({upper.text}))/2", lower.place)
    text = _text("uniform", lower=lower, upper=upper)
    return Distribution("uniform", (lower, upper), mean, (_rising(lower, upper),), text)


def beta(first: Entry, second: Entry) -> Distribution:
    share = quotient(first.expression, total(first.expression, second.expression))
    mean = Entry(share, f"({first.text})/(({first.text}) + ({second.text}))", first.place)
    needs = tuple(_positive(shape, "A shape") for shape in (first, second))
    text = _text("beta", alpha=first, beta=second)
    return Distribution("beta", (first, second), mean, needs, text)


def gamma(shape: Entry, scale: Entry) -> Distribution:
    product = _times(shape.expression, scale.expression)
    mean = Entry(product, f"({shape.text})*({scale.text})", shape.place)
    needs = (_positive(shape, "A shape"), _positive(scale, "A scale", unit=True))
    text = _text("gamma", shape=shape, scale=scale)
    return Distribution("gamma", (shape, scale), mean, needs, text)


def histogram(edges: Sequence[Entry], weights: Sequence[Entry]) -> Distribution:
    """Uniform within each bin; a bin's probability is its weight over the sum of the weights."""
    place = edges[0].place
    whole = Entry(total(*(w.expression for w in weights)), "the sum of the weights", place)
    bins = zip(pairwise(edges), weights, strict=True)
    moment = total(*(_times(weight.expression, _middle(*ends)) for ends, weight in bins))
    mean = Entry(quotient(moment, whole.expression), "the mean of the histogram", place)
    needs = (
        *(_rising(*ends) for ends in pairwise(edges)),
        *(Requirement(weight, "A weight cannot be negative.", lower=0) for weight in weights),
        _positive(whole, "It"),
    )
    text = f"histogram of {len(weights)} bins from {edges[0].text} to {edges[-1].text}"
    return Distribution("histogram", (*edges, *weights), mean, needs, text)


def steps(edges: Sequence[Entry], values: Sequence[Entry]) -> Distribution:
    """One of the values; its probability is its bin's share of the whole width."""
    bins = zip(pairwise(edges), values, strict=True)
    moment = total(*(_times(value.expression, _gap(*ends).expression) for ends, value in bins))
    width = _gap(edges[0], edges[-1]).expression
    mean = Entry(quotient(moment, width), "the mean of the histogram", edges[0].place)
    needs = tuple(_rising(*ends) for ends in pairwise(edges))
    text = f"histogram of {len(values)} values, each as likely as its bin is wide"
    return Distribution("steps", (*edges, *values), mean, needs, text)


def read_distribution(field: Field, scope: Scope, other_keys: Sequence[str]) -> Distribution:
    """From the table of a parameter. Where a mean is needed and not given, it is the `value`."""
    family = field.need("distribution", '"lognormal"').choice(FAMILIES)
    field.allow((*other_keys, *FAMILIES[family]))

    def entry(key: str) -> Entry:
        if key == "mean" and key not in field and "value" in field:
            key = "value"
        return field.need(key, "2").entry(scope)

    if family == "histogram":
        return _read_histogram(field, scope)
    if family != "lognormal":
        make = {"normal": normal, "uniform": uniform, "beta": beta, "gamma": gamma}[family]
        return make(*map(entry, FAMILIES[family]))
    given = {key for key in FAMILIES[family] if key in field}
    if given and given <= {"mu", "sigma"}:
        return lognormal_of_logarithm(entry("mu"), entry("sigma"))
    if given & {"mu", "sigma"} or given >= {"mean", "median"}:
        raise field.place.error(
            f"{', '.join(sorted(given))} do not go together. Give an error_factor with either "
            "the mean or the median, or give mu and sigma."
        )
    level = entry("level") if "level" in field else None
    if "median" in field:
        return _lognormal_by_median(entry("median"), entry("error_factor"), level)
    return lognormal(entry("mean"), entry("error_factor"), level)


def _lognormal_by_median(median: Entry, error_factor: Entry, level: Entry | None) -> Distribution:
    """mean = median exp(sigma^2/2), sigma = log(error factor)/z, with z rounded to 12 decimals."""
    chance = Fraction(_USUAL_LEVEL)
    if level:
        if not isinstance(level.expression, Number) or not 0.51 <= level.expression.value <= 0.9999:
            raise level.place.error(
                f"the level is {level.text}. Beside a median, give a number from 0.51 to 0.9999."
            )
        chance = level.expression.value
    z = f"{NormalDist().inv_cdf(float(chance)):.12f}"
    sigma = quotient(Apply("log", (error_factor.expression,)), Number(Fraction(z)))
    expression = _times(median.expression, Apply("exp", (_half_square(sigma),)))
    text = f"({median.text})*exp((log({error_factor.text})/{z})^2/2)"
    found = lognormal(Entry(expression, text, median.place), error_factor, level)
    needs = (*found.requirements[1:], _positive(median, "The median of a lognormal", unit=True))
    text = _text("lognormal", median=median, error_factor=error_factor, level=found.arguments[2])
    return Distribution(found.law, found.arguments, found.mean, needs, text)


def _read_histogram(field: Field, scope: Scope) -> Distribution:
    edges = [item.entry(scope) for item in field.need("edges", "[0, 0.1, 0.3]").items()]
    weights = [item.entry(scope) for item in field.need("weights", "[3, 1]").items()]
    if not weights or len(edges) != len(weights) + 1:
        raise field.place.error(
            f"there are {len(edges)} edges and {len(weights)} weights. Give a weight for each "
            "bin, and one edge more than there are bins."
        )
    return histogram(edges, weights)


def _spread(error_factor: Entry, level: Entry) -> Iterator[Requirement]:
    yield Requirement(error_factor, "An error factor must be at least 1.", lower=1)
    inside = _times(difference(level.expression, _HALF), difference(_ONE, level.expression))
    text = f"({level.text} - 0.5)*(1 - {level.text})"
    remedy = "The level of an error factor must be above 0.5 and below 1."
    yield Requirement(Entry(inside, text, level.place), remedy, lower=0, strictly_above=True)


def _positive(entry: Entry, subject: str, *, unit: bool = False) -> Requirement:
    remedy = f"{subject} must be above 0."
    if unit:
        return Requirement(entry, remedy, lower=0, strictly_above=True, dimension=None)
    return Requirement(entry, remedy, lower=0, strictly_above=True)


def _finite(entry: Entry) -> Requirement:
    return Requirement(entry, "", dimension=None)


def _rising(lower: Entry, upper: Entry) -> Requirement:
    return _positive(_gap(upper, lower), "The upper end less the lower", unit=True)


def _gap(left: Entry, right: Entry) -> Entry:
    """Forming the difference also checks that the two have the same dimension."""
    text = f"({left.text}) - ({right.text})"
    return Entry(difference(left.expression, right.expression), text, left.place)


def _times(*factors: Expression) -> Expression:
    return Apply("product", factors)


def _half_square(value: Expression) -> Expression:
    return _times(_HALF, value, value)


def _middle(lower: Entry, upper: Entry) -> Expression:
    return _times(_HALF, total(lower.expression, upper.expression))


def _text(family: str, **arguments: Entry) -> str:
    listed = ", ".join(f"{key} = {entry.text}" for key, entry in arguments.items())
    return f"{family}({listed})"
