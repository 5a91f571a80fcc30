"""Certificates that hold a tree's gates: of its values, and of claims about it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...numeric.balls.rounding import ends, rounded
from ...numeric.balls.value import Value
from ...symbolic.arithmetic.balls import Real, as_fraction, is_exact
from ...symbolic.base.numerals import exact_text
from ...symbolic.boolean.formula import Boolean, mentions
from ...symbolic.boolean.gates import Gates
from ...symbolic.boolean.network import Network
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.language.expression import ONE, ZERO, Expression, Name, times, total
from ..inputs import exact_values
from ..prover.models import Inputs, ModelRisks, written, written_gates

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
        listed = [[_text(w), written(t.formula)] for w, t in zip(weights, terms, strict=True)]
        outputs[name] = {"terms": listed, "value": str(value)}
        hints[name] = [_hint(t.formula, model.gates, solved.network(t.formula)) for t in terms]
    formulas = [term.formula for name in values for term in model.terms(name)]
    events = model.gates.events(formulas)
    chances = (_text(chance, 1) for chance in exact_values(model, map(Name, events)))
    statement = {
        "events": dict(zip(events, chances, strict=True)),
        "gates": written_gates(model.gates, formulas),
        "outputs": outputs,
        "tolerance": f"1e-{DIGITS - 1}",
    }
    return {"format": 2, "verdict": "proved", "statement": statement, "evidence": {"hints": hints}}


def model_risks(
    derivation: FaultTreeDerivation, outputs: Sequence[str], inputs: Inputs
) -> ModelRisks | None:
    """Each output is a sum of weights times risks, which are the probabilities of formulas."""
    model, risks, sums = derivation.model, dict[str, Boolean](), dict[str, Expression]()
    # Gates would seem to vouch for a bound or a mean over time, which stays a formula.
    if not all(map(model.has_terms, outputs)):
        return None
    for output in outputs:
        terms, parts = model.terms(output), list[Expression]()
        for k, (formula, weight, _) in enumerate(terms, 1):
            name = f"{output}.path{k}" if terms[1:] or weight else output
            risks[name] = formula
            parts.append(times(weight.expression, Name(name)) if weight else Name(name))
        sums[output] = total(*parts) if parts else ZERO
    events = {name: inputs.text(Name(name)) for name in model.gates.events(risks.values())}

    def hint(risk: str) -> dict[str, list[str]]:
        network = derivation.holding(inputs.free).solved.network(risks[risk])
        return _hint(risks[risk], model.gates, network)

    tree = {"events": events, "gates": written_gates(model.gates, risks.values())}
    return ModelRisks({"tree": tree}, {x: written(f) for x, f in risks.items()}, sums, hint)


def _text(number: Real, most: int | None = None) -> str:
    """A short rational as it is, and else an interval. The model has checked its range."""
    if is_exact(number) and number.height_bits() < 400:
        return exact_text(as_fraction(number))
    low, high = ends(number)
    upper = most if most and high > most else rounded(high, _INPUT_DIGITS, "up")
    return f"[{rounded(low, _INPUT_DIGITS, 'down') if low > 0 else 0}, {upper}]"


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
