"""Certificates that hold a tree's gates: of its values, and of claims about it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...numeric.balls.rounding import ends, rounded
from ...numeric.balls.value import Value
from ...symbolic.arithmetic.balls import Real, as_fraction, is_exact
from ...symbolic.base.numerals import exact_text
from ...symbolic.boolean.formula import Boolean, Connective, mentions
from ...symbolic.boolean.gates import Gates
from ...symbolic.boolean.network import Network
from ...symbolic.claim.statement import Statement
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.language.expression import ONE, Expression, Name, times, total
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.expression_text import expression_text, program_expressions
from ..inputs import exact_values

DIGITS = 12
_INPUT_DIGITS = 30
# Finding modules takes the square of this many bits.
_MAX_MODULE_SEARCH = 30_000


def value_certificate(
    derivation: FaultTreeDerivation, values: Mapping[str, Value]
) -> dict[str, Any]:
    """The statement comes from the Model. Only the hints come from the derivation's diagrams."""
    model, solved, outputs, hints = derivation.model, derivation.holding().solved, {}, {}
    for name, value in values.items():
        terms = model.terms(name)
        weights = exact_values(model, (t.weight.expression if t.weight else ONE for t in terms))
        listed = [[_text(w), _written(t.formula)] for w, t in zip(weights, terms, strict=True)]
        outputs[name] = {"terms": listed, "value": str(value)}
        hints[name] = [_hint(t.formula, model.gates, solved.network(t.formula)) for t in terms]
    formulas = [term.formula for name in values for term in model.terms(name)]
    events = model.gates.events(formulas)
    chances = (_text(chance, 1) for chance in exact_values(model, map(Name, events)))
    statement = {
        "events": dict(zip(events, chances, strict=True)),
        "gates": _gates(model.gates, formulas),
        "outputs": outputs,
        "tolerance": f"1e-{DIGITS - 1}",
    }
    return {"format": 2, "verdict": "proved", "statement": statement, "evidence": {"hints": hints}}


def with_model(
    derivation: FaultTreeDerivation, statement: Statement, certificate: Mapping[str, Any]
) -> dict[str, Any] | None:
    """A claim's certificate, with gates in place of the outputs' formulas. None if it has none."""
    model, table = derivation.model, derivation.model.parameters
    outputs = {name: model.terms(name) for name in statement.definitions if model.has_terms(name)}
    # Gates would seem to vouch for any output that stays a formula, such as a copy by at(...).
    is_mixed = any(
        x in model.own_outputs or model.measure(x)[0] or f"{x}.at" in statement.definitions
        for x in statement.definitions
    )
    if is_mixed or not (terms := [term for listed in outputs.values() for term in listed]):
        return None
    formulas = list(dict.fromkeys(term.formula for term in terms))
    events, free = model.gates.events(formulas), [x for x in statement.variables if x in table]
    weights = [term.weight.expression if term.weight else ONE for term in terms]
    builder, shared = ProgramBuilder(free), list[list[str]]()
    nodes = table.lower(builder, table, dict(zip(free, builder.inputs, strict=True)))
    program = builder.finish([builder.expression(x, nodes) for x in (*map(Name, events), *weights)])

    def define(expression: Expression) -> str:
        shared.append([f"input.{len(shared) + 1}", expression_text(expression)])
        return shared[-1][0]

    inputs = iter(program_expressions(program, define))
    chances = {event: expression_text(next(inputs)) for event in events}
    names = {formula: f"Pr.{k}" for k, formula in enumerate(formulas, 1)}
    definitions = dict(statement.definitions) | {
        name: total(*(_weighted(next(inputs), Name(names[term.formula])) for term in listed))
        for name, listed in outputs.items()
    }
    tied = replace(statement, definitions=definitions)
    used = set(tied.needed_by(r.margin for r in (*statement.assumptions, *statement.goals)))
    tied = replace(tied, definitions={x: part for x, part in definitions.items() if x in used})
    tree = {
        "definitions": shared,
        "events": chances,
        "gates": _gates(model.gates, formulas),
        "probabilities": {name: _written(formula) for formula, name in names.items()},
    }
    solved = derivation.holding(free).solved
    hints = {name: _hint(f, model.gates, solved.network(f)) for f, name in names.items()}
    return {
        **certificate,
        "format": 2,
        "statement": tied.as_json() | {"tree": tree},
        "evidence": {**certificate["evidence"], "hints": hints},
    }


def _weighted(weight: Expression, chance: Expression) -> Expression:
    return chance if weight == ONE else times(weight, chance)


def _text(number: Real, most: int | None = None) -> str:
    """A short rational as it is, and else an interval. The model has checked its range."""
    if is_exact(number) and number.height_bits() < 400:
        return exact_text(as_fraction(number))
    low, high = ends(number)
    upper = most if most and high > most else rounded(high, _INPUT_DIGITS, "up")
    return f"[{rounded(low, _INPUT_DIGITS, 'down') if low > 0 else 0}, {upper}]"


def _written(formula: Boolean) -> Any:
    if not isinstance(formula, Connective):
        return formula
    count = [formula.count] * (formula.operator == "atleast")
    return [formula.operator, *count, *map(_written, formula.arguments)]


def _gates(gates: Gates, formulas: Iterable[Boolean]) -> list[list[Any]]:
    return [[name, _written(gates[name])] for name in gates.behind(formulas)]


def _hint(formula: Boolean, gates: Gates, network: Network) -> dict[str, list[str]]:
    """The network's order of events, in which each module takes the place of its first."""
    behind, events = gates.behind([formula]), gates.events([formula])
    places = {event: k for k, event in enumerate(dict.fromkeys([*event_order(network), *events]))}
    for gate in behind:
        places[gate] = min(map(places.__getitem__, mentions(gates[gate])), default=len(places))
    modules = _modules(formula, gates, [*events, *behind])
    return {"order": sorted([*events, *modules], key=places.__getitem__), "modules": modules}


def event_order(network: Network) -> list[str]:
    """From the root down, with each module's events in its place."""
    starts, order = [*network.modules, len(network.tests)], []
    pending = list(reversed(network.tests[: starts[min(1, len(starts) - 1)]]))
    while pending:
        if isinstance(test := pending.pop(), str):
            order.append(test)
        elif test > 1:
            module = network.module_of[network.diagram.level[test]]
            pending += reversed(network.tests[starts[module] : starts[module + 1]])
    return order


def _modules(formula: Boolean, gates: Gates, names: Sequence[str]) -> list[str]:
    """The gates that alone lead to all that is under them. Each name follows those that it uses."""
    if len(names) > _MAX_MODULE_SEARCH:
        return []
    bit = {name: 1 << k for k, name in enumerate(names)}
    inputs = {name: mentions(gates[name]) for name in names if name in gates}
    users = dict.fromkeys(names, 0) | dict.fromkeys(mentions(formula), 1 << len(names))
    for gate, used in inputs.items():
        users.update({name: users[name] | bit[gate] for name in used})
    under, above = dict(bit), dict.fromkeys(names, 0)
    for gate, used in inputs.items():
        for name in used:
            under[gate] |= under[name]
            above[gate] |= above[name] | users[name]
    return [gate for gate, used in inputs.items() if used and not above[gate] & ~under[gate]]
