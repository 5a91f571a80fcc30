"""The grammar of relations and domains, on top of that of expressions.

relations = chain {"and" chain}
chain     = sum comparison sum {comparison sum}
atom      = ... | "sum" "(" index {"," index} ":" sum ")" | name "[" index {"," index} "]"
          | "at" "(" sum "," name "=" sum {"," name "=" sum} ")"
domain    = ["integer"] ("[" | "(") end "," end ("]" | ")")
"""

from __future__ import annotations

from fractions import Fraction
from itertools import product

from ..base.errors import Place
from ..language.expression import Apply, Expression, names_in, total
from ..language.grammar import Parser, Scope, Token
from ..program.builder import ProgramBuilder
from .statement import SIGNS, Domain, Relation

_MAX_TERMS = 20_000


class ClaimParser(Parser):
    """An index runs from 0 to `indices` - 1; p[i, j] is the name p01, or else p10."""

    def __init__(self, text: str, scope: Scope, place: Place, indices: int = 0) -> None:
        super().__init__(text, scope, place)
        self._indices, self._terms = indices, 0
        self._bound: dict[str, int] = {}

    def expression(self) -> Expression:
        return self.sum()

    def relations(self) -> list[Relation]:
        found = self._chain()
        while self.accept("and"):
            found += self._chain()
        self.finish()
        return found

    def domain(self) -> Domain:
        domain = Domain(integer=bool(self.accept("integer")))
        opening = self._need("[", "(")
        lower = None if self._is_infinite("-") else self._constant()
        self._need(",")
        upper = None if self._is_infinite("+") else self._constant()
        closing = self._need("]", ")")
        self.finish()
        domain = domain if lower is None else domain.above(lower, opening == "(")
        domain = domain if upper is None else domain.below(upper, closing == ")")
        if domain.is_empty:
            raise self.place.error(f"{self.text} holds no number. Give the lower end first.")
        return domain

    def _chain(self) -> list[Relation]:
        found, left = [], self.sum()
        while operator := self.accept(*SIGNS, "=", "≤", "≥", "≠"):
            operator = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!="}.get(operator, operator)
            found.append(Relation(left, operator, right := self.sum()))
            left = right
        if not found:
            self.finish()
            raise self.error(f"nothing is compared. Use one of {', '.join(SIGNS)}.")
        return found

    def _need(self, *marks: str) -> str:
        if not (found := self.accept(*marks)):
            raise self.error(f"{' or '.join(map(repr, marks))} is needed here.")
        return found

    def _is_infinite(self, sign: str) -> bool:
        signed = self.peek().text == sign
        found = self.peek(signed).text in ("inf", "∞") and (signed or sign == "+")
        self.position += found * (1 + signed)
        return found

    def _constant(self) -> Fraction:
        start, expression, builder = self.peek(), self.sum(), ProgramBuilder()
        value = None if names_in(expression) else builder.value(builder.expression(expression, {}))
        if value is None:
            raise self.error("an end must be a rational number. Put other bounds in assume.", start)
        return value

    def _call(self, token: Token) -> Expression:
        if token.text in ("if", "product", "integral"):
            raise self.error(f"a claim cannot hold {token.text}(...).", token)
        if token.text == "at":
            return self._at(token)
        if token.text != "sum":
            return super()._call(token)
        if not self._indices:
            raise self.error("a sum needs its range. Add, for 0 to 2: indices = 3", token)
        names = [name.text for name in self._listed()]
        self._need(":")
        self._terms += self._indices ** len(names)
        if self._terms > _MAX_TERMS:
            raise self.error(f"the sums have over {_MAX_TERMS:,} terms. Use fewer indices.", token)
        start, outer, terms = self.position, self._bound, []
        for values in product(range(self._indices), repeat=len(names)):
            self.position, self._bound = start, outer | dict(zip(names, values, strict=True))
            terms.append(self.sum())
        self._bound = outer
        self._close(token)
        return total(*terms)

    def _at(self, token: Token) -> Expression:
        parts = [self.sum()]
        while self.accept(",") and self.peek().kind == "name" and self.peek(1).text == "=":
            name, _ = self.take(), self.take()
            parts += [super()._name(name), self.sum()]
        if len(parts) == 1 or self.peek().text != ")":
            raise self.error("at takes a formula and new values, as in at(risk, S = 2*S).", token)
        self._close(token)
        return Apply("at", tuple(parts))

    def _name(self, token: Token) -> Expression:
        if not self.accept("["):
            return super()._name(token)
        values = []
        for index in self._listed():
            if index.text not in self._bound:
                raise self.error(f"{index.text!r} is not the index of a sum around it.", index)
            values.append(str(self._bound[index.text]))
        self._need("]")
        name = token.text + "".join(values)
        name = name if name in self.scope.names else token.text + "".join(sorted(values))
        return super()._name(token._replace(text=name))

    def _listed(self) -> list[Token]:
        tokens = [self.take()]
        while self.accept(","):
            tokens.append(self.take())
        for token in tokens:
            if token.kind != "name":
                raise self.error("the name of an index is needed, as in sum(i: q[i]).", token)
        return tokens
