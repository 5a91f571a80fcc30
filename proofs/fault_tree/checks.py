"""A small tree's formula against every state of its events. A large one is left to simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq

from ...numeric.fault_tree.cut_sets import cut_sets
from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.errors import InputError, LimitError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.formula import Boolean
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.model import FaultTreeModel
from ...symbolic.language.expression import Name
from ..agreement import Pairing, agreement, derived_value
from ..inputs import CHECK_BITS, exact_values
from ..verdict import Check
from .enumeration import joint_distribution
from .quadrature import mean_checks

MAX_EVENTS = 20
# States times gates.
_MAX_WORK = 2**29


def checks(derivation: FaultTreeDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    model = derivation.model
    yield from mean_checks(derivation, outputs)
    outputs = [name for name in outputs if not model.measure(name)[0]]
    small = [
        name for name in outputs if all(_is_small(model, t.formula) for t in model.terms(name))
    ]
    if small:
        pairings = (Pairing(n, derived_value(derivation, n), enumerated(model, n)) for n in small)
        scope = "" if len(small) == len(outputs) else f" of the {len(small)} smallest outputs"
        method = f"The gates{scope} were evaluated in every state of their events, without a BDD."
        yield agreement("enumeration", "Formulas against enumeration", pairings, method)


def _is_small(model: FaultTreeModel, formula: Boolean) -> bool:
    events = len(model.gates.events([formula]))
    return events <= MAX_EVENTS and len(model.gates.behind([formula])) << events <= _MAX_WORK


def enumerated(model: FaultTreeModel, output: str) -> Real:
    total = fmpq(0)
    with working_precision(CHECK_BITS):
        for formula, weight, _ in model.terms(output):
            factor = exact_values(model, [weight.expression])[0] if weight else 1
            total += factor * _probability(model, formula)
    return total


def _probability(model: FaultTreeModel, formula: Boolean) -> Real:
    events = model.gates.events([formula])
    chances = dict(zip(events, exact_values(model, map(Name, events)), strict=True))
    outcomes = joint_distribution([formula], model.gates, chances)
    return sum((chance for truths, chance in outcomes if truths[formula]), fmpq(0))


def suspects(derivation: FaultTreeDerivation, output: str) -> tuple[tuple[str, ...], ...]:
    """The likeliest cut sets: where a simulation that falls short of the formula should look."""
    try:
        return tuple(c.events for c in cut_sets(derivation, output, 500, 3).most_probable)
    except (InputError, LimitError):
        return ()
