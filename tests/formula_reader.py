"""Read typeset MathML back as a person would, into SymPy, to see what a formula really says."""

from xml.etree import ElementTree

import sympy
from sympy.codegen.cfunctions import expm1, log1p

FUNCTIONS = {
    "exp": sympy.exp,
    "expm1": expm1,
    "ln": sympy.log,
    "log1p": log1p,
    "erfc": sympy.erfc,
    "sin": sympy.sin,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
}


def read(markups):
    """The formula that these <math> elements show, one after the other."""
    return _whole([token for m in markups for token in _tokens(ElementTree.fromstring(m))])


def _whole(tokens):
    value = _sum(tokens)
    assert not tokens, f"left over: {tokens}"
    return value


def _part(element):
    return _whole(_tokens(element))


def _tokens(element):
    """Strings for marks and functions, tuples for exponents, and SymPy values for the rest."""
    text = element.text or ""
    match element.tag:
        case "mn":
            return [sympy.Rational(text)]
        case "mo":
            return ["|" + element.get("form", "") if text == "|" else text]
        case "mi":
            constants = {"e": sympy.E, "π": sympy.pi}
            return [text if text in FUNCTIONS else constants.get(text, sympy.Symbol(text))]
        case "msub":
            return [sympy.Symbol("".join(element.itertext()))]
        case "msubsup":
            name = "".join([*element[0].itertext(), *element[1].itertext()])
            return [sympy.Symbol(name), (_part(element[2]),)]
        case "msup":
            return [*_tokens(element[0]), (_part(element[1]),)]
        case "mfrac":
            return [_part(element[0]) / _part(element[1])]
        case "msqrt":
            return [sympy.sqrt(_whole([t for child in element for t in _tokens(child)]))]
        case "mroot":
            return [_part(element[0]) ** (1 / _part(element[1]))]
    return [token for child in element for token in _tokens(child)]


def _next_is(tokens, *marks):
    return bool(tokens) and isinstance(tokens[0], str) and tokens[0] in marks


def _sum(tokens):
    total = _product(tokens)
    while _next_is(tokens, "+", "−"):
        total += (1 if tokens.pop(0) == "+" else -1) * _product(tokens)
    return total


def _product(tokens):
    value = _power(tokens)
    while tokens and not _next_is(tokens, "+", "−", ")", ",", "|postfix"):
        operator = tokens.pop(0) if _next_is(tokens, "·", "⋅", "×", "/") else ""
        value = value / _power(tokens) if operator == "/" else value * _power(tokens)
    return value


def _power(tokens):
    if _next_is(tokens, "−"):
        tokens.pop(0)
        return -_power(tokens)
    value = _operand(tokens)
    return value ** tokens.pop(0)[0] if tokens and isinstance(tokens[0], tuple) else value


def _operand(tokens):
    token = tokens.pop(0)
    if not isinstance(token, str):
        assert not isinstance(token, tuple), "two exponents in a row"
        return token
    if token in FUNCTIONS:
        exponent = tokens.pop(0)[0] if isinstance(tokens[0], tuple) else 1
        assert tokens.pop(0) == "("
        return FUNCTIONS[token](*_arguments(tokens, ")")) ** exponent
    if token == "|prefix":
        return sympy.Abs(*_arguments(tokens, "|postfix"))
    assert token == "(", f"{token} cannot start an operand"
    (inner,) = _arguments(tokens, ")")
    return inner


def _arguments(tokens, closing):
    values = [_sum(tokens)]
    while (mark := tokens.pop(0)) == ",":
        values.append(_sum(tokens))
    assert mark == closing
    return values
