"""The table of all distributions, and the reading of one from a model file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from statistics import NormalDist

from ..inputs.distribution import Distribution
from ..inputs.parameters import Entry
from ..inputs.toml_file import Field
from ..language.expression import ZERO, Apply, Number, quotient, times
from ..language.grammar import Scope
from . import continuous, discrete, weighted
from .record import Instance, Law

# Where several have one name, the first that has all the given keys is taken.
LAWS = (
    continuous.LOGNORMAL_BY_FACTOR,
    continuous.LOGNORMAL_BY_MEDIAN,
    continuous.LOGNORMAL,
    continuous.NORMAL,
    continuous.UNIFORM,
    continuous.BETA,
    continuous.GAMMA,
    continuous.LAPLACE,
    continuous.EXPONENTIAL,
    continuous.WEIBULL,
    continuous.STUDENT,
    continuous.GENERALISED_NORMAL,
    discrete.BERNOULLI,
    discrete.BINOMIAL,
    discrete.POISSON,
)
_MAX_NESTING = 10


def read_distribution(field: Field, scope: Scope, other_keys: Sequence[str]) -> Distribution:
    """From a table with the key `distribution`. A `value` stands in for a missing mean."""
    name = field.need("distribution", '"lognormal"').choice(NAMES)
    if name in LISTED:
        keys, read = LISTED[name]
        field.allow((*other_keys, *keys))
        return read(field, scope)
    law = _spelling(field, [law for law in LAWS if law.name == name], other_keys)
    arguments = tuple(_arguments(law, field, scope))
    point = _rounded_mean(*arguments) if law is continuous.LOGNORMAL_BY_MEDIAN else None
    return Instance(law, arguments, point)


def _spelling(field: Field, laws: Sequence[Law], other_keys: Sequence[str]) -> Law:
    keys = dict.fromkeys(key for law in laws for key in law.key_names)
    field.allow((*other_keys, *keys))
    given = {key for key in keys if key in field}
    for law in laws:
        if given.issubset(law.key_names):
            return law
    ways = (" and ".join(key.name for key in law.keys if not key.default) for law in laws)
    raise field.place.error(
        f"{', '.join(sorted(given))} do not go together. Give {', or '.join(ways)}."
    )


def _arguments(law: Law, field: Field, scope: Scope) -> list[Entry]:
    found = {}
    for key in law.keys:
        name = "value" if key.name == "mean" and "mean" not in field else key.name
        if name in field:
            found[key.name] = field.get(name, None).entry(scope)
        elif key.default:
            found[key.name] = Field(key.default, field.place).entry(Scope())
        else:
            field.need(key.name, "0.5" if key.name == "p" else "2")
    for key in law.keys:
        if key.is_location and key.name not in field and "value" not in field:
            size = next(found[k.name] for k in law.keys if k.power == 1 and not k.is_location)
            found[key.name] = _zero_like(size, found[key.name])
    return list(found.values())


def _zero_like(size: Entry, zero: Entry) -> Entry:
    """A location that is not given has the dimension of the scale."""
    scale = size.expression
    if isinstance(scale, Number):
        return Entry(Number(Fraction(0), scale.dimension, scale.unit), zero.text, zero.place)
    return Entry(times(ZERO, scale), zero.text, zero.place)


def _rounded_mean(median: Entry, error_factor: Entry, level: Entry) -> Entry:
    """median exp(sigma^2/2), sigma = log(error factor)/z. Format 1 rounds z to 12 decimals."""
    if not isinstance(level.expression, Number) or not 0.51 <= level.expression.value <= 0.9999:
        raise level.place.error(
            f"the level is {level.text}. Beside a median, give a number from 0.51 to 0.9999."
        )
    z = f"{NormalDist().inv_cdf(float(level.expression.value)):.12f}"
    sigma = quotient(Apply("log", (error_factor.expression,)), Number(Fraction(z)))
    growth = Apply("exp", (times(Number(Fraction(1, 2)), sigma, sigma),))
    text = f"({median.text})*exp((log({error_factor.text})/{z})^2/2)"
    return Entry(times(median.expression, growth), text, median.place)


def _entries(field: Field, key: str, example: str, scope: Scope) -> list[Entry]:
    return [item.entry(scope) for item in field.need(key, example).items()]


def _histogram(field: Field, scope: Scope) -> Distribution:
    edges = _entries(field, "edges", "[0, 0.1, 0.3]", scope)
    weights = _entries(field, "weights", "[3, 1]", scope)
    if not weights or len(edges) != len(weights) + 1:
        raise field.place.error(
            f"there are {len(edges)} edges and {len(weights)} weights. Give a weight for each "
            "bin, and one edge more than there are bins."
        )
    return weighted.histogram(edges, weights)


def _categorical(field: Field, scope: Scope) -> Distribution:
    values = _entries(field, "values", "[0.1, 0.3]", scope)
    weights = _entries(field, "weights", "[3, 1]", scope)
    if not weights or len(values) != len(weights):
        raise field.place.error(
            f"there are {len(values)} values and {len(weights)} weights. Give at least one value, "
            "and a weight for each."
        )
    return weighted.categorical(values, weights)


def _mixture(field: Field, scope: Scope) -> Distribution:
    listed = field.need("components", '[{ distribution = "normal", sigma = 1, weight = 0.9 }, ...]')
    if not listed.items():
        raise listed.place.error("the mixture has no component. Give it one.")
    if listed.place.key.count(".components[") >= _MAX_NESTING:
        raise listed.place.error(f"mixtures are nested over {_MAX_NESTING} deep. Flatten them.")
    for item in listed.items():
        if "value" in item:
            raise item.place.error("a component has no value of its own. Give its mean, or none.")
    parts = [read_distribution(item, scope, ("distribution", "weight")) for item in listed.items()]
    weights = [item.need("weight", "0.9").entry(scope) for item in listed.items()]
    return weighted.mixture(parts, weights, listed.place)


# The distributions whose keys are lists: their keys, and their readers.
LISTED: dict[str, tuple[tuple[str, ...], Callable[[Field, Scope], Distribution]]] = {
    "histogram": (("edges", "weights"), _histogram),
    "categorical": (("values", "weights"), _categorical),
    "mixture": (("components",), _mixture),
}
NAMES = tuple(dict.fromkeys([*(law.name for law in LAWS), *LISTED]))
