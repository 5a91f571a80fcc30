"""What a formula model adds to the grammar: questions, and families with their members.

question = ("probability" | "mean" | "variance") "(" expression ["given" expression] ")"
         | ("covariance" | "density" | "quantile")
           "(" expression ["given" expression] "," expression ")"
member   = family "[" sum {"," sum} "]"
whole    = ("sum" | "max" | "min") "(" expression ")"

A question is an Apply of its word to its subject, its condition, and its further argument if any.
A member is an Apply of MEMBER to the family's Name and the indices. A whole is an Apply of one of
WHOLES to a family's Name and a term, in which a family's bare name is the member that is counted.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..base.errors import suggestion
from ..functions import FUNCTIONS
from ..language.expression import ONE, Apply, Expression, Name
from ..language.grammar import Parser, Token

# Each question's word, and how it is asked.
QUESTIONS = {
    "probability": "probability(X > 3)",
    "mean": "mean(X)",
    "variance": "variance(X)",
    "covariance": "covariance(X, Y)",
    "density": "density(X, 3)",
    "quantile": "quantile(X, 0.95)",
}
MEMBER = "member"
WHOLES = {"sum_of": "sum", "max_of": "max", "min_of": "min"}
_OTHER_WORDS = {"P": "probability", "Pr": "probability", "E": "mean", "expectation": "mean"}


def is_question(expression: Expression) -> bool:
    return isinstance(expression, Apply) and expression.function in QUESTIONS


def parts_of(expression: Expression) -> Iterator[Apply]:
    """Every Apply in it, outer ones first."""
    if isinstance(expression, Apply):
        yield expression
        for argument in expression.arguments:
            yield from parts_of(argument)


class FormulaParser(Parser):
    """`families` gives each family's number of indices, and the text of its `each`."""

    def __init__(self, *usual: Any, families: Mapping[str, tuple[int, str]]) -> None:
        super().__init__(*usual)
        self._families = families
        # For each whole that is open, the families that were named without an index.
        self._counted: list[list[str]] = []

    def finish(self) -> None:
        if self.peek().text == "given":
            raise self.error("given may only end a question's first argument: mean(X given Y > 0).")
        if self.peek().text in ("|", "&"):
            raise self.error(f"{self.peek().text!r} is not expected here. Write given, and, or or.")
        super().finish()

    def _name(self, token: Token) -> Expression:
        name, family = super()._name(token), token.text
        if family not in self._families or family in self.variables:
            if self.peek().text == "[":
                raise self.error(
                    f'{family} is no family. To make it one, give it each = "i in 1..n".', token
                )
            return name
        count = self._families[family][0]
        example = f"{family}[{','.join(map(str, range(1, count + 1)))}]"
        if not self.accept("["):
            if not self._counted:
                raise self.error(
                    f"{family} is a family. Name a member, as in {example}, or take "
                    f"sum({family}), max({family}) or min({family}).",
                    token,
                )
            self._counted[-1].append(family)
            return name
        indices = [self.sum()]
        while self.accept(","):
            indices.append(self.sum())
        if not self.accept("]") or len(indices) != count:
            raise self.error(f"a member of {family} is written as {example}.", token)
        return Apply(MEMBER, (name, *indices))

    def _call(self, token: Token) -> Expression:
        word = token.text
        if word in QUESTIONS:
            return self._question(token)
        if word in WHOLES.values() and self._has_one_argument():
            return self._whole(token)
        if word not in FUNCTIONS and not self.knows(word):
            hint = suggestion(_OTHER_WORDS.get(word, word), QUESTIONS)
            if hint.startswith("Did"):
                raise self.error(f"there is no function {word!r}. {hint}", token)
        return super()._call(token)

    def _has_one_argument(self) -> bool:
        depth = 0
        for token in self.tokens[self.position :]:
            depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
            if depth < 0 or (depth == 0 and token.text == ","):
                return depth < 0
        return True

    def _question(self, token: Token) -> Expression:
        # A whole around it does not count the members inside it.
        outer, self._counted = self._counted, []
        subject, further = self.expression(), []
        condition = self.expression() if self.accept("given") else ONE
        while self.accept(","):
            further.append(self.expression())
        if condition is ONE and self.accept("given"):
            condition = self.expression()
        self._close(token)
        self._counted, example = outer, QUESTIONS[token.text]
        if len(further) != example.count(","):
            raise self.error(f"{token.text} is asked as in {example}.", token)
        return Apply(token.text, (subject, condition, *further))

    def _whole(self, token: Token) -> Expression:
        self._counted.append([])
        term = self.expression()
        self._close(token)
        if not (counted := self._counted.pop()):
            other = "sum(k, 1, n: 1/k)" if token.text == "sum" else f"{token.text}(x, y)"
            raise self.error(
                f"{token.text} of one argument runs over a family, and none is named without an "
                f"index. Name one, or write as in {other}.",
                token,
            )
        if unlike := [x for x in counted if self._families[x] != self._families[counted[0]]]:
            raise self.error(
                f"the families {counted[0]} and {unlike[0]} run over different indices. Give both "
                "the same each.",
                token,
            )
        return Apply(f"{token.text}_of", (Name(counted[0]), term))
