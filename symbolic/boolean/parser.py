"""The grammar of Boolean formulas. Operators may be in any case; names may not.

formula = term {"or" term} | term {"xor" term}
term    = factor {"and" factor}
factor  = "not" factor | "(" formula ")" | "atleast" "(" count {"," formula} ")"
        | "true" | "false" | name | quoted name
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection

from ..base.errors import Place, quoted, suggestion
from ..language.grammar import MAX_NESTING, Parser, Scope, Token
from .formula import (
    BARE_NAME,
    KEYWORDS,
    Boolean,
    Connective,
    all_of,
    any_of,
    dynamic_gate,
    negation,
)

_TOKEN = re.compile(
    rf"(?P<name>{BARE_NAME.pattern})"
    r"""|(?P<quoted>'[^']*'|"[^"]*"|\u2018[^\u2019]*\u2019|\u201c[^\u201d]*\u201d)"""
    r"|(?P<mark>\S)"
)


def parse_formula(text: str, names: Collection[str], place: Place) -> Boolean:
    """The formula in `text`, which may mention `names`."""
    parser = _FormulaParser(unicodedata.normalize("NFC", text), Scope(names), place)
    formula = parser.formula()
    parser.finish()
    return formula


def words(text: str) -> list[str]:
    """What may be names in a text, even in one that is not a formula."""
    found = _TOKEN.finditer(text)
    return [match[0][1:-1] if match.lastgroup == "quoted" else match[0] for match in found]


def _token(match: re.Match[str]) -> Token:
    if match[0].casefold() in KEYWORDS:
        return Token("keyword", match[0].casefold(), match.start())
    return Token(match.lastgroup or "", match[0], match.start())


class _FormulaParser(Parser):
    def __init__(self, text: str, scope: Scope, place: Place) -> None:
        super().__init__("", scope, place)
        self.text = text
        self.tokens = [*map(_token, _TOKEN.finditer(text)), Token("end", "", len(text))]

    def _refuse_dynamic(self, token: Token) -> None:
        if reason := dynamic_gate(token.text):
            raise self.error(f"{token.text} is not supported. {reason}", token)

    def finish(self) -> None:
        token = self.peek()
        if token.kind != "end":
            raise self.error(
                f"{quoted(token.text)} is not expected here. Join names with and, or or xor, "
                "and put a name that has spaces in 'quotes'."
            )

    def formula(self) -> Boolean:
        terms, operator = [self._term()], self.peek().text
        while self.peek().text in ("or", "xor"):
            if self.peek().text != operator:
                raise self.error("or and xor are mixed. Add brackets to say which comes first.")
            self.take()
            terms.append(self._term())
        return Connective("xor", tuple(terms)) if operator == "xor" else any_of(terms)

    def _term(self) -> Boolean:
        factors = [self._factor()]
        while self.accept("and"):
            factors.append(self._factor())
        return all_of(factors)

    def _factor(self) -> Boolean:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"nested over {MAX_NESTING} deep. Name its parts as gates.")
        token = self.take()
        result: Boolean
        if self.peek().text == "(":
            self._refuse_dynamic(token)
        if token.text == "not":
            result = negation(self._factor())
        elif token.text == "(":
            result = self.formula()
            self._close(token)
        elif token.text == "atleast":
            result = self._at_least(token)
        elif token.text in ("true", "false"):
            result = self._constant(token)
        else:
            result = self._reference(token)
        self.depth -= 1
        self._refuse_dynamic(self.peek())
        return result

    def _constant(self, token: Token) -> bool:
        written = self.text[token.start : token.start + len(token.text)]
        if written in self.scope.names:
            raise self.error(f"{written} is both a constant and a name. Quote the name.", token)
        return token.text == "true"

    def _at_least(self, token: Token) -> Connective:
        opening, count = self.take(), self.take()
        if opening.text != "(" or not re.fullmatch("[0-9]{1,9}", count.text):
            raise self.error(
                "atleast needs a whole number first, as in atleast(2, A, B, C).", token
            )
        arguments = []
        while self.accept(","):
            arguments.append(self.formula())
        self._close(opening)
        if not 1 <= int(count.text) <= len(arguments):
            raise self.error(
                f"atleast asks for {count.text} of {len(arguments)} inputs. Give a count from 1 to "
                "the number of inputs.",
                count,
            )
        return Connective("atleast", tuple(arguments), int(count.text))

    def _reference(self, token: Token) -> str:
        if token.kind not in ("name", "quoted"):
            found = f"found {token.text!r}" if token.text else "the text ends"
            raise self.error(f"a name, not, atleast or a bracket is needed, but {found}.", token)
        name = token.text[1:-1] if token.kind == "quoted" else token.text
        for form in (name, unicodedata.normalize("NFD", name)):
            if form in self.scope.names:
                return form
        hint = suggestion(name, self.scope.names)
        if self.peek().kind == "name":
            hint = "Put a name that has spaces in 'quotes'."
        raise self.error(f"there is no event or gate {quoted(name)}. {hint}", token)
