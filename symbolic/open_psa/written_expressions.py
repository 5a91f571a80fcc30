"""Expressions and distributions as elements of the format."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from xml.etree.ElementTree import Element

from ..base.numerals import exact_text
from ..base.warning import warn
from ..fault_tree.model import FaultTreeModel
from ..inputs.distribution import Distribution
from ..language.expression import Apply, Expression, Name, Number, quotient, total
from ..program.balls import run_balls
from .identifiers import node
from .operations import SAME_NAMES

_TAGS = {"sum": "add", "product": "mul", "negate": "neg", "power": "pow"}
_WRITTEN = (*_TAGS, *SAME_NAMES, "reciprocal", "expm1", "log1p", "select")
_DIGITS, _BITS = 30, 4096


def _number(value: Fraction | int) -> Element:
    parts = [node("float", value=part) for part in exact_text(Fraction(value)).split("/")]
    return node("div", *parts) if len(parts) > 1 else parts[0]


class ExpressionWriter:
    """`refer` gives the element that stands for a parameter."""

    def __init__(self, model: FaultTreeModel, refer: Callable[[str], Element]) -> None:
        self._parameters, self._law_of, self._refer = model.parameters, model.law_of, refer

    def parameter(self, name: str) -> Element:
        parameter = self._parameters[name]
        law = parameter.distribution
        if law and law.name != "steps" and not law.open_psa():
            raise parameter.entry.place.error(
                f"Open-PSA has no {law.name} distribution. Give {name} another, or make it "
                f"certain with --set {name}=VALUE."
            )
        if law and law.point.expression == parameter.entry.expression:
            return self._deviate(law)
        return self.expression(parameter.entry.expression)

    def expression(self, part: Expression) -> Element:
        if isinstance(part, Number):
            return _number(part.value)
        if isinstance(part, Name):
            return self._refer(part.name)
        if law := self._law_of(part):
            return node(law.tag, *map(self.expression, law.arguments.values()))
        match part:
            case Apply(
                "negate",
                (
                    Apply(
                        "expm1", (Apply("negate", (Apply("product", (Name(), Name()) as pair),)),)
                    ),
                ),
            ):
                return node("exponential", *map(self.expression, pair))
            case Apply(function) if function not in _WRITTEN:
                return self._value(part)
        return _call(part.function, list(map(self.expression, part.arguments)))

    def _value(self, part: Expression) -> Element:
        """For a function that the format lacks."""
        (ball,) = run_balls(self._parameters.program([part]), (), _BITS)
        return node("float", value=ball.mid().str(_DIGITS, radius=False))

    def _deviate(self, law: Distribution) -> Element:
        if not (element := law.open_psa()):
            warn(
                f"{law.point.place}: a histogram of values is written as its mean, since SCRAM "
                "would take the values for weights. The copy lacks this uncertainty."
            )
            return self.expression(law.point.expression)
        tag, arguments = element[0], [entry.expression for entry in element[1]]
        if tag != "histogram":
            return node(tag, *map(self.expression, arguments))
        middle = len(arguments) // 2 + 1
        edges = [self.expression(edge) for edge in arguments[:middle]]
        weights = map(self.expression, _normalised(arguments[middle:]))
        bins = (node("bin", *pair) for pair in zip(edges[1:], weights, strict=True))
        return node("histogram", edges[0], *bins)


def _normalised(weights: list[Expression]) -> list[Expression]:
    """Weights that sum to 1 are not taken for values."""
    numbers = [weight.value for weight in weights if isinstance(weight, Number)]
    if len(numbers) < len(weights):
        return [quotient(weight, total(*weights)) for weight in weights]
    return [Number(number / sum(numbers)) for number in numbers]


def _call(function: str, parts: list[Element]) -> Element:
    if function == "reciprocal":
        return node("div", _number(1), *parts)
    if function == "expm1":
        return node("sub", node("exp", *parts), _number(1))
    if function == "log1p":
        return node("log", node("add", _number(1), *parts))
    if function == "select":
        return node("ite", node("gt", parts[0], _number(0)), *parts[1:])
    return node(_TAGS.get(function, function), *parts)
