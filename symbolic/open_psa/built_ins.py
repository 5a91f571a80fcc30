"""The arguments of each built-in, and what they must meet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..fault_tree import laws
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement, probability
from ..language.expression import Expression, difference
from ..language.units import PURE, RATE, TIME
from .xml_file import Element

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


def argument_names(element: Element) -> list[str]:
    forms = [form.split() for form in _FORMS[element.tag]]
    for names in forms:
        if len(names) == len(element.parts()):
            return names
    listed = " or ".join(f"({', '.join(names)})" for names in forms)
    raise element.error(f"<{element.tag}> has {len(element.parts())} arguments. Give {listed}.")


def built_in(tag: str, arguments: Mapping[str, Entry], named: laws.Namer) -> Expression:
    given = {key: entry.expression for key, entry in arguments.items()}
    if tag != "periodic-test":
        law = {"exponential": laws.exponential, "GLM": laws.repairable, "Weibull": laws.weibull}
        return law[tag](*given.values())  # type: ignore[operator, no-any-return]
    schedule = _schedule(arguments)
    if "mu" not in given:
        return laws.tested(given["lambda"], schedule)
    if "pi" not in given:
        return laws.tested_and_repaired(given["lambda"], given["mu"], schedule, named)
    others = (value for key, value in given.items() if key not in ("tau", "theta", "time"))
    return laws.fully_tested(laws.FullTest(*others), schedule, named)


def _schedule(arguments: Mapping[str, Entry]) -> laws.Schedule:
    return laws.Schedule(*(arguments[key].expression for key in ("tau", "theta", "time")))


def argument_requirements(tag: str, arguments: Mapping[str, Entry]) -> Iterator[Requirement]:
    for key, entry in arguments.items():
        if key in ("gamma", "sigma", "omega"):
            yield probability(entry)
        else:
            strict = key in ("alpha", "beta", "tau")
            remedy = f"The {key} of <{tag}> must be {'above 0' if strict else '0 or more'}."
            dimension = _DIMENSIONS.get(key, PURE)
            yield Requirement(entry, remedy, 0, strictly_above=strict, dimension=dimension)
    if "pi" in arguments:
        interval, duration = arguments["tau"], arguments["pi"]
        gap = difference(interval.expression, duration.expression)
        entry = Entry(gap, f"{interval.text} - {duration.text}", duration.place)
        yield Requirement(entry, "A test must end before the next begins.", 0, dimension=TIME)
        most = 2**laws.TEST_BITS - 1
        entry = Entry(_schedule(arguments).periods, "the number of tests", interval.place)
        yield Requirement(entry, f"This form of <{tag}> is limited to {most:,}.", upper=most)
