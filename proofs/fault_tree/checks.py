"""A tree's values against its gates: by enumeration, by the checker, or by a second diagram."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from flint import arb, fmpq

from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation
from ...numeric.fault_tree.cut_sets import cut_sets
from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.errors import InputError, LimitError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.formula import Boolean
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.model import FaultTreeModel
from ...symbolic.language.expression import Name
from ..agreement import Pairing, agreement, derived_value
from ..checker.algebra import PastLimit, Rejected
from ..checker.certificate import check
from ..checker.trees import Differs
from ..inputs import CHECK_BITS, exact_values
from ..verdict import Check, Status
from .certificates import DIGITS, value_certificate
from .certificates import model_risks as model_risks
from .enumeration import joint_distribution
from .quadrature import mean_checks
from .second_route import unrewritten_value

MAX_EVENTS = 20
# States times gates.
_MAX_WORK = 2**29
# Past this many nodes of the derivation's diagrams, the checker is not even tried.
MAX_CERTIFIED_NODES = 1_000_000
_MAX_SECOND_NODES = 2**24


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
    yield from _recomputed(derivation, outputs)


def _recomputed(derivation: FaultTreeDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    """The checker takes the smallest outputs, as far as its work allows."""
    solved, values = derivation.holding().solved, Evaluation(derivation, outputs, DIGITS)
    sizes = {}
    for name in outputs:
        with suppress(LimitError):
            sizes[name] = sum(len(solved.network(t.formula)) for t in derivation.terms(name))
    ranked = sorted(sizes, key=sizes.__getitem__)
    within = set(ranked[: bisect(list(accumulate(sorted(sizes.values()))), MAX_CERTIFIED_NODES)])
    certified = {name: values[name] for name in sizes if name in within}
    if found := certified and _certified(derivation, certified, len(outputs)):
        yield found
    pairings = []
    for name in (name for name in sizes if not (found and name in certified)):
        with suppress(LimitError):
            other = unrewritten_value(derivation.model, name, _MAX_SECOND_NODES)
            lower, upper = (arb(values[name].as_json()[side]) for side in ("lower", "upper"))
            pairings.append(Pairing(name, lower.union(upper), other))
    if pairings:
        scope = "" if len(pairings) == len(outputs) else f" of {len(pairings)} outputs"
        method = (
            f"Past the checker's limit, the gates{scope} were solved again as they are written, "
            "with no rewriting and with their inputs in the other order."
        )
        yield agreement("second-route", "Values by a second diagram", pairings, method, DIGITS - 2)


def _certified(
    derivation: FaultTreeDerivation, values: dict[str, Value], count: int
) -> Check | None:
    certificate = value_certificate(derivation, values)
    found = Check("gates", "Values recomputed from the gates", Status.PROVED, "")
    try:
        check(certificate)
    except Differs as error:
        return replace(found, status=Status.DIFFERS, evidence=f"The checker finds that {error}.")
    except (PastLimit, Rejected):
        return None
    subject = "the value" if count == 1 else f"{len(values)} of the {count} values"
    evidence = (
        f"The checker has recomputed {subject} from the gates and the events' probabilities, with "
        f"directed rounding, and confirms {DIGITS - 1} digits."
    )
    return replace(found, evidence=evidence, certificate=certificate)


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
