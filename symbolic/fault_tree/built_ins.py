"""The arguments of each failure law, by their names in Open-PSA, and what they must meet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement, probability
from ..language.expression import ONE, ZERO, Expression, difference, times
from ..language.units import PURE, RATE, TIME
from . import laws

_FORMS = {
    "exponential": ("lambda time",),
    "GLM": ("gamma lambda mu time",),
    "Weibull": ("alpha beta t0 time",),
    "periodic-test": (
        "lambda tau theta time",
        "lambda mu tau theta time",
        "lambda lambda_test mu tau theta gamma pi available sigma omega time",
    ),
}
BUILT_INS = tuple(_FORMS)
_DIMENSIONS = {
    **dict.fromkeys(("lambda", "lambda_test", "mu"), RATE),
    **dict.fromkeys(("time", "alpha", "t0", "tau", "theta", "pi"), TIME),
}


class BuiltIn(NamedTuple):
    """A law as it was written. `steps` are the parameters made for its parts."""

    tag: str
    arguments: Mapping[str, Expression]
    steps: Mapping[str, Expression]


def forms(tag: str) -> list[list[str]]:
    return [form.split() for form in _FORMS[tag]]


def built_in(
    tag: str, given: Mapping[str, Expression], named: laws.Namer, stage: laws.Stage | None = None
) -> Expression:
    if tag != "periodic-test":
        law = {"exponential": laws.exponential, "GLM": laws.repairable, "Weibull": laws.weibull}
        return law[tag](*given.values())  # type: ignore[operator, no-any-return]
    schedule = laws.Schedule(given["tau"], given["theta"], given["time"], stage)
    if "mu" not in given:
        return laws.tested(given["lambda"], schedule)
    if "pi" not in given:
        return laws.tested_and_repaired(given["lambda"], given["mu"], schedule, named)
    others = (value for key, value in given.items() if key not in ("tau", "theta", "time"))
    return laws.fully_tested(laws.FullTest(*others), schedule, named)


def intensities(
    tag: str, given: Mapping[str, Expression], failed: Expression
) -> tuple[Expression | None, Expression | None]:
    """How often it fails, and how often it is restored, where its probability is `failed`.

    None where some of those changes come at the instant of a test.
    """
    if tag == "Weibull":
        return laws.weibull_density(*given.values()), ZERO
    if "pi" in given:
        return None, None
    fails = times(given["lambda"], difference(ONE, failed))
    if tag == "periodic-test":
        return fails, None
    return fails, times(given["mu"], failed) if tag == "GLM" else ZERO


def argument_requirements(
    tag: str, arguments: Mapping[str, Entry], spelt: Mapping[str, str]
) -> Iterator[Requirement]:
    """`spelt` has the user's words for the arguments, where those are not the standard's."""
    for key, entry in arguments.items():
        if key in ("gamma", "sigma", "omega"):
            yield probability(entry)
        else:
            strict = key in ("alpha", "beta", "tau")
            subject = spelt.get(key, f"{key} of <{tag}>")
            remedy = f"The {subject} must be {'above 0' if strict else '0 or more'}."
            dimension = _DIMENSIONS.get(key, PURE)
            yield Requirement(entry, remedy, 0, strictly_above=strict, dimension=dimension)
    if "pi" in arguments:
        interval, duration = arguments["tau"], arguments["pi"]
        gap = difference(interval.expression, duration.expression)
        entry = Entry(gap, f"{interval.text} - {duration.text}", duration.place)
        yield Requirement(entry, "A test must end before the next begins.", 0, dimension=TIME)
        most = 2**laws.TEST_BITS - 1
        schedule = laws.Schedule(
            interval.expression, arguments["theta"].expression, arguments["time"].expression
        )
        entry = Entry(schedule.periods, "the number of tests", interval.place)
        yield Requirement(entry, f"This form of <{tag}> is limited to {most:,}.", upper=most)
