"""The grammar of expressions.

expression = all {"or" all}
all        = test {"and" test}
test       = "not" test | sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed | "/" unit}
signed     = {"+" | "-"} power
power      = atom [("^" | "**") signed]
atom       = number [unit | "%"] | name | "(" expression ")"
           | (function | "if") "(" expression {"," expression} ")"
           | ("sum" | "product" | "integral") "(" name "," end "," end ":" expression ")"
end        = sum | ["-"] "inf"

No word is reserved: where a name in the scope could stand, it is that name. A kind adds to the
grammar with a subclass of Parser, named in its Scope, that overrides `_call` or `_name`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ..base.errors import InputError, Place, quoted, suggestion
from ..base.numerals import parse_decimal
from ..base.warning import warn
from ..functions import FUNCTIONS
from .conditions import COMPARISONS
from .expression import BINDERS, INFINITE_ENDS, Apply, Expression, Name, Number, over, total
from .units import UNIT_NAMES, Dimension, Units

MAX_NESTING = 50
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern}(?:\.\w+)*)"
    r"|(?P<mark>\*\*|[<>=!]=|\S)"
)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*"})
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!="}


@dataclass(frozen=True)
class Scope:
    """What an expression may mention. With `units` None, it may hold only bare numbers."""

    names: Collection[str] = ()
    units: Units | None = Units()  # noqa: RUF009 (frozen)
    # Whether it may call the functions that are not for users to type.
    inner: bool = False
    grammar: type[Parser] | None = None

    def adding(self, names: Iterable[str]) -> Scope:
        return replace(self, names=OpenNames([*self.names, *names], self.names.__contains__))


class OpenNames(Collection[str]):
    """Those that are listed, to suggest after a misspelling, and any that a test accepts."""

    def __init__(self, listed: Iterable[str], accepts: Callable[[str], bool]) -> None:
        self._listed, self._accepts = dict.fromkeys(listed), accepts

    def __contains__(self, name: object) -> bool:
        return name in self._listed or self._accepts(str(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)


class Token(NamedTuple):
    kind: str
    text: str
    start: int


def check_name(name: str, place: Place) -> None:
    if not NAME.fullmatch(name):
        raise place.error(
            f"{quoted(name)} cannot be a name. Use letters, digits and _, and start with a letter."
        )


def parse_expression(text: str, scope: Scope, place: Place) -> Expression:
    if text in scope.names and NAME.match(text):
        # An event may be named "main pump" or "pump-a", and the latter is then no difference.
        return Name(text)
    parser = (scope.grammar or Parser)(text, scope, place)
    expression = parser.expression()
    parser.finish()
    return expression


@cache
def record_formula(text: str, names: tuple[str, ...]) -> Expression:
    """A formula that a record holds as text."""
    return parse_expression(text, Scope(names, None, inner=True), Place("a record"))


def _joined(word: str, parts: list[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else Apply(word, tuple(parts))


class Parser:
    """Recursive descent over the tokens of one text."""

    def __init__(self, text: str, scope: Scope, place: Place) -> None:
        self.text, self.scope, self.place = text, scope, place
        self.tokens = [
            Token(match.lastgroup or "", match.group(), match.start())
            for match in _TOKEN.finditer(text.translate(_TYPOGRAPHY))
        ]
        self.tokens.append(Token("end", "", len(text)))
        self.position = 0
        self.depth = 0
        # The variables of the binders that are open.
        self.variables: list[str] = []

    def knows(self, name: str) -> bool:
        return name in self.variables or name in self.scope.names

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[max(0, min(self.position + ahead, len(self.tokens) - 1))]

    def take(self) -> Token:
        self.position += 1
        return self.peek(-1)

    def accept(self, *texts: str) -> str | None:
        return self.take().text if self.peek().text in texts else None

    def error(self, problem: str, token: Token | None = None) -> InputError:
        column = (token or self.peek()).start + 1
        return self.place.error(f"in {quoted(self.text)} at character {column}: {problem}")

    def finish(self) -> None:
        token = self.peek()
        if token.text == ",":
            raise self.error("a comma is not expected here. Write decimals with a point: 0.5.")
        if token.text == "=":
            raise self.error("'=' is not expected here. To compare, write ==.")
        if token.kind in ("name", "number") or token.text == "(":
            raise self.error(f"an operator is missing before {token.text!r}. Write 2*x, not 2x.")
        if token.kind != "end":
            raise self.error(f"{token.text!r} is not expected here. Remove it.")

    def expression(self) -> Expression:
        choices = [[self._test()]]
        while word := self.accept("and", "or"):
            choices += [[]] * (word == "or")
            choices[-1].append(self._test())
        return _joined("or", [_joined("and", tests) for tests in choices])

    def _test(self) -> Expression:
        negations = 0
        while not self.knows("not") and self.accept("not"):
            negations += 1
        left, compared = self.sum(), list[Expression]()
        while mark := self.accept(*COMPARISONS, *_SPELLINGS):
            compared.append(Apply(_SPELLINGS.get(mark, mark), (left, right := self.sum())))
            left = right
        test = _joined("and", compared or [left])
        for _ in range(negations and 2 - negations % 2):
            test = Apply("not", (test,))
        return test

    def sum(self) -> Expression:
        terms = [self._product()]
        while sign := self.accept("+", "-"):
            term = self._product()
            terms.append(term if sign == "+" else Apply("negate", (term,)))
        return total(*terms)

    def _product(self) -> Expression:
        factors = [self._signed()]
        while operator := self.accept("*", "/"):
            factors.append(
                self._signed() if operator == "*" else Apply("reciprocal", (self._divisor(),))
            )
        return factors[0] if len(factors) == 1 else Apply("product", tuple(factors))

    def _divisor(self) -> Expression:
        before, slash, token = self.peek(-2), self.peek(-1), self.peek()
        if before.kind == "number" and self._is_quantity():
            raise self.error("the unit could belong to the divisor or the quotient. Use a decimal.")
        after_unit = before.text in UNIT_NAMES and self.peek(-3).kind == "number"
        if self._is_unit(0) and (before.kind == "number" or after_unit):
            if not self.knows(token.text):
                return Number(*self._unit(self.take()), token.text)
            set_apart = self.text[slash.start - 1].isspace() and token.start == slash.start + 1
            if after_unit or set_apart:
                raise self.error(f"{token.text!r} is both a unit and a parameter. Rename it.")
        return self._signed()

    def _unit(self, token: Token) -> tuple[Fraction, Dimension]:
        if self.scope.units is None:
            raise self.error(
                "a unit cannot be used here. Give a bare number: a parameter is in the model's "
                "units, and an output in the unit that eval shows.",
                token,
            )
        return self.scope.units.one(token.text)

    def _is_unit(self, ahead: int) -> bool:
        return self.peek(ahead).text in UNIT_NAMES and self.peek(ahead + 1).text != "("

    def _is_quantity(self) -> bool:
        """Whether a number with a unit or a percent sign comes next."""
        ahead = int(self.peek().text in ("+", "-"))
        has_unit = self._is_unit(ahead + 1) or self.peek(ahead + 1).text == "%"
        return self.peek(ahead).kind == "number" and has_unit

    def _signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"nested over {MAX_NESTING} deep. Name its parts as parameters.")
        if sign := self.accept("+", "-"):
            operand = self._signed()
            result = operand if sign == "+" else Apply("negate", (operand,))
        else:
            result = self._atom()
            if self.accept("^", "**"):
                if self._is_quantity():
                    raise self.error("the unit could belong to the exponent. Use brackets.")
                result = Apply("power", (result, self._signed()))
        self.depth -= 1
        return result

    def _atom(self) -> Expression:
        token = self.take()
        if token.kind == "number":
            return self._quantity(token)
        if token.kind == "name":
            return self._call(token) if self.accept("(") else self._name(token)
        if token.text == "(":
            inner = self.expression()
            self._close(token)
            return inner
        found = f"found {token.text!r}" if token.text else "the text ends"
        raise self.error(f"a number, name or bracket is needed, but {found}.", token)

    def _quantity(self, token: Token) -> Expression:
        value = parse_decimal(token.text, self.place)
        if self.accept("%"):
            return Number(value / 100)
        if not self._is_unit(0):
            return Number(value)
        unit = self.take()
        if self.knows(unit.text):
            raise self.error(
                f"{unit.text!r} is both a unit and a parameter. Write * before the parameter, "
                "or rename it.",
                unit,
            )
        if self.peek().text in ("^", "**"):
            raise self.error("the power could apply to the unit alone. Use brackets: (3 s)^2.")
        size, dimension = self._unit(unit)
        return Number(value * size, dimension, unit.text)

    def _name(self, token: Token) -> Expression:
        if self.knows(token.text):
            return Name(token.text)
        if token.text == "pi":
            return Apply("pi")
        hint = suggestion(token.text, [*self.scope.names, *self.variables])
        if token.text == "inf":
            hint = "Only a range may start at -inf, or end at inf."
        raise self.error(f"the name {token.text!r} is not defined. {hint}", token)

    def _call(self, token: Token) -> Expression:
        if token.text in BINDERS.values():
            return self._binder(token)
        function = FUNCTIONS.get("select" if token.text == "if" else token.text)
        if not (function and (function.typed or self.scope.inner or token.text == "if")):
            hint = suggestion(token.text, [name for name in FUNCTIONS if FUNCTIONS[name].typed])
            if token.text in self.scope.names:
                hint = f"To multiply, write {token.text}*(...)."
            raise self.error(f"there is no function {token.text!r}. {hint}", token)
        arguments = [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self._close(token)
        wanted = len(function.arguments)
        if len(arguments) != wanted and not (function.chains and len(arguments) > wanted):
            counted = ("one argument", "two arguments", "three arguments", "four arguments")[
                wanted - 1
            ]
            counted = "two or more arguments" if function.chains else counted
            raise self.error(f"{token.text} takes {counted}, not {len(arguments)}.", token)
        if wanted == 1 and token.text in self.scope.names and not self.scope.inner:
            name = token.text
            warn(
                f"{self.place}: {name}(...) is taken as the function. To multiply "
                f"by the parameter, write {name}*(...)."
            )
        return Apply(token.text, tuple(arguments))

    def _binder(self, token: Token) -> Expression:
        def need(found: object) -> None:
            if not found:
                example = "x, 0, inf: exp(-x)" if token.text == "integral" else "k, 1, n: 1/k"
                raise self.error(
                    f"{token.text} takes a variable, two ends and a term, as in "
                    f"{token.text}({example})."
                )

        need(NAME.fullmatch(self.peek().text))
        variable, ends = self.take().text, list[Expression]()
        for sign, infinite in zip("-+", INFINITE_ENDS, strict=True):
            need(self.accept(","))
            signed = self.peek().text == sign
            word = self.peek(signed).text
            if word in ("inf", "∞") and not self.knows(word) and (signed or sign == "+"):
                self.position += 1 + signed
                ends.append(infinite)
            else:
                ends.append(self.sum())
        need(self.accept(":"))
        self.variables.append(variable)
        term = self.expression()
        self.variables.pop()
        self._close(token)
        return over(token.text, variable, ends[0], ends[1], term)

    def _close(self, opening: Token) -> None:
        if not self.accept(")"):
            self.finish()
            raise self.error("this bracket is never closed. Add ')'.", opening)
