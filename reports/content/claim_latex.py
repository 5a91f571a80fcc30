"""A claim's own text as LaTeX, mark for mark: nothing is reordered, collected or cancelled."""

from __future__ import annotations

import re
from itertools import accumulate

from ...symbolic.base.errors import Place
from ...symbolic.language.grammar import Parser, Scope
from ...symbolic.language.labels import name_latex, text_latex
from .formulas import RELATIONS, WIDEST_FRACTION, framed, is_wordy, merged, printed_length

_RELATIONS = RELATIONS | {"=": "= ", "≤": r"\leq ", "≥": r"\geq ", "≠": r"\neq "}
_MARKS = _RELATIONS | {"+": "+ ", "-": "- ", "/": "/ ", "and": r"\quad \text{and}\quad "}
_WORDS = {word: rf"\ \text{{{word}}}\ " for word in ("or", "given")}
_BINDERS = {"sum": r"\sum", "product": r"\prod", "integral": r"\int"}


def written_pieces(text: str, ranges: bool = False) -> list[str]:
    """Of an expression or of relations that have been read without an error.

    A claim's sum lists indices; with `ranges` it has a variable and two ends, as in a model.
    """
    return _Transcriber(text, ranges).run()


class _Transcriber:
    def __init__(self, text: str, ranges: bool) -> None:
        self._ranges = ranges
        self._tokens = Parser(text, Scope(), Place(""))

    def run(self, *stops: str) -> list[str]:
        """Up to the end of the text, or of the bracket that is open."""
        tokens, pieces, mark, before, divides = self._tokens, list[str](), "", "", False
        # Where the term at hand starts, and the mark that stands before it.
        start, lead = 0, ""
        # The last fraction that was set, and its two halves.
        stacked = "", "", ""
        while tokens.peek().text not in ("", ")", *stops):
            if tokens.accept(","):
                pieces[-1] += ","
                start, lead = len(pieces), ""
            elif tokens.peek().text == "not" and tokens.peek(1).text not in ("", *",)*/^", *_MARKS):
                mark += rf"\text{{{tokens.take().text}}}\ "
            elif pieces and not mark and (found := tokens.accept(*_WORDS)):
                mark, divides = _WORDS[found], False
            elif start and tokens.peek(-2).text == "," and tokens.accept("="):
                # In at(f, x = x + 1), an equals sign would state a falsehood.
                mark, divides = r"\mapsto ", False
            elif found := tokens.accept("*", *_MARKS):
                divides = found == "/" or (divides and (found == "*" or mark != ""))
                mark += _MARKS.get(found, r"\cdot ")
            else:
                operand = self._power()
                touching = merged([*pieces[-1:], *operand])
                is_plain = mark == r"\cdot " and not divides and _may_touch(before, operand)
                halves = " ".join(pieces[start:]).removeprefix(lead), " ".join(operand)
                # a/b/c is a over b c.
                if mark == "/ " and pieces[start:] == [stacked[0]]:
                    halves = stacked[1], rf"{stacked[2]} \cdot {halves[1]}"
                if mark == "/ " and _may_stack(*halves):
                    above, below = map(_unbracketed, halves)
                    pieces[start:] = operand = [rf"{lead}\frac{{{above}}}{{{below}}}"]
                    stacked = operand[0], above, halves[1]
                    divides = False
                elif is_plain and len(touching) == 1:
                    pieces[-1:] = touching
                elif mark.startswith((r"\cdot", "/")):
                    pieces += merged([pieces.pop(), *framed(mark, operand, "")])
                else:
                    start, lead = len(pieces), mark
                    pieces += framed(mark, operand, "")
                mark, before = "", operand[-1]
        return pieces

    def _power(self) -> list[str]:
        base = self._atom()
        if not self._tokens.accept("^", "**"):
            return base
        if base[0].startswith(tuple(_BINDERS.values())):
            base = framed("(", base, ")")
        signs = ""
        while sign := self._tokens.accept("+", "-"):
            signs += sign
        exponent = " ".join(self._power())
        exponent = exponent if signs else _unbracketed(exponent)
        return framed("", base, f"^{{{signs}{exponent}}}")

    def _atom(self) -> list[str]:
        tokens = self._tokens
        token = tokens.take()
        if token.kind == "number":
            return [self._number(token.text)]
        if token.text == "(":
            return self._bracketed("")
        if tokens.accept("("):
            if token.text in _BINDERS and self._ranges and tokens.peek(1).text == ",":
                return self._binder(token.text)
            if token.text == "sum" and not self._ranges:
                return self._bracketed(rf"\sum_{{{self._indices(':')}}}")
            call = self._bracketed(lead := rf"\operatorname{{{token.text}}}")
            if token.text == "sqrt" and len(call) == 1:
                return [rf"\sqrt{{{_unbracketed(call[0].removeprefix(lead))}}}"]
            return call
        if tokens.accept("["):
            return [f"{{{name_latex(token.text.removesuffix('_'))}}}_{{{self._indices(']')}}}"]
        return [
            {"pi": r"\pi", "inf": r"\infty", "∞": r"\infty"}.get(token.text)
            or name_latex(token.text)
        ]

    def _binder(self, word: str) -> list[str]:
        parts = []
        for stop in ",,:":
            parts.append(" ".join(self.run(stop)))
            self._tokens.take()
        variable, low, high = parts
        start = low if word == "integral" else f"{variable} = {low}"
        term = self._bracketed(f"{_BINDERS[word]}_{{{start}}}^{{{high}}}")
        return framed("", term, rf"\, d{{{variable}}}") if word == "integral" else term

    def _number(self, text: str) -> str:
        tokens = self._tokens
        figures, _, power = text.lower().partition("e")
        shown = figures
        if power:
            shown = (rf"{figures} \times " if figures != "1" else "") + f"10^{{{int(power)}}}"
        divisor = tokens.peek(-2).text == "/"
        if tokens.accept("%"):
            shown += r"\%"
        elif tokens.peek().kind == "name" and tokens.peek().text not in ("and", *_WORDS):
            shown += rf"\, {text_latex(tokens.take().text)}"
        bound = divisor or tokens.peek().text in ("^", "**")
        return f"({shown})" if bound and shown != figures else shown

    def _indices(self, closing: str) -> str:
        listed = ""
        while not self._tokens.accept(closing):
            text = self._tokens.take().text
            listed += ", " if text == "," else name_latex(text)
        return listed

    def _bracketed(self, lead: str) -> list[str]:
        inner = self.run()
        self._tokens.take()
        if len(whole := merged(inner)) == 1 and r"\frac" in whole[0]:
            return framed(rf"{lead}\left(", whole, r"\right)")
        return merged(framed(f"{lead}(", inner, ")"))


def _may_touch(before: str, operand: list[str]) -> bool:
    """Whether two factors read as a product with no sign between them."""
    first = operand[0]
    if len(operand) > 1 or is_wordy(before.rstrip(")")) or is_wordy(first.rstrip(")")):
        return False
    return first[0].isalpha() or first[0] in "({" or first.startswith(r"\sum")


def _may_stack(above: str, below: str) -> bool:
    """As a fraction, if it fits on a line and holds no other."""
    short = max(map(printed_length, (above, below))) <= WIDEST_FRACTION
    return short and not any(mark in above + below for mark in (r"\frac", "/"))


def _unbracketed(latex: str) -> str:
    """Without the brackets around all of it, if it has them."""
    match = re.fullmatch(r"(?:\\left)?\((.*?)(?:\\right)?\)", latex)
    depths = accumulate({"(": 1, ")": -1}.get(mark, 0) for mark in match[1]) if match else ()
    return match[1] if match and min(depths, default=0) >= 0 else latex
