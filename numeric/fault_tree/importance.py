"""The importance measures of all events, from one pass up the diagram and one pass down.

With P the top probability, and P1 and P0 the same when the event does and does not occur,
Birnbaum's measure is B = P1 - P0. Then P1 = P + (1 - p) B and P0 = P - p B give the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import MAX_EMAX, Decimal
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.network import Network
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.model import FaultTreeModel, Term
from ..balls.certainty import value_if_certain
from ..balls.refinement import precisions
from ..balls.rounding import rounded
from .chances import Chances, event_chances, path_weight
from .cut_set_shares import cut_set_shares
from .subject import check_request

_EPSILON = np.finfo(np.longdouble).eps
_CERTAIN_AT_ONCE = 12

# Each term's network, its weight, and which of its nodes have children that differ.
_Terms = list[tuple[Network, Any, NDArray[np.bool_]]]


class Importance(NamedTuple):
    """Every digit is certain. `rrw` is infinite where the top cannot occur without the event."""

    event: str
    probability: Decimal
    birnbaum: Decimal  # P1 - P0
    criticality: Decimal  # p B/P
    fussell_vesely: Decimal  # (P - P0)/P, which for an exact P is the criticality
    diagnosis: Decimal  # p P1/P
    raw: Decimal  # P1/P
    rrw: Decimal  # P/P0
    # Pr(a cut set with the event has occurred)/Pr(any has); None where it was not worked out.
    fussell_vesely_cut_sets: Decimal | None = None
    label: str = ""

    def as_json(self) -> dict[str, str]:
        numbers = {key: _text(x) for key, x in self._asdict().items() if isinstance(x, Decimal)}
        return numbers | ({"label": self.label} if self.label else {})


def _text(number: Decimal) -> str:
    if not number.is_finite():
        return "inf"
    return f"{number:e}".replace("e+", "e").removesuffix("e0")


def importance(
    derivation: FaultTreeDerivation,
    output: str,
    digits: int,
    top: int | None = None,
    cut_set_form: bool | None = None,
) -> list[Importance]:
    """For the `top` events of those that the output mentions, by falling size of criticality.

    Unless `cut_set_form` says whether to give that measure, it is given where it is quick.
    """
    check_request(derivation, output, digits)
    if top is not None and (type(top) is not int or top < 1):
        raise InputError(f"--top is {top}. Give 1 or more.")
    model, terms = derivation.model, derivation.terms(output)
    reached = set(model.gates.events(term.formula for term in terms))
    events = [event for event in model.events if event in reached]
    rows: dict[str, Sequence[Decimal]] = {}
    certain = [event for event in events if event in derivation.holding().solved.gates]
    # A measure changes one event at a time, so the other certain ones need no variables.
    size = _CERTAIN_AT_ONCE if len(certain) > 2 * _CERTAIN_AT_ONCE else len(certain) or 1
    for first in range(0, len(certain) or 1, size):
        solved = derivation.holding(certain[first : first + size]).solved
        open_events = [event for event in events if event not in solved.gates]
        networks = [solved.network(term.formula) for term in terms]
        measures = _measures(model, terms, networks, open_events, digits)
        rows = dict(zip(open_events, measures, strict=True)) | rows
    found = [
        Importance(e, p, b, c, c, diagnosis, raw, rrw, None, model.label(e))
        for e, (p, b, c, diagnosis, raw, rrw) in ((event, rows[event]) for event in events)
    ]
    found.sort(key=lambda row: (row.criticality.copy_abs(), row.birnbaum.copy_abs()), reverse=True)
    shares = {}
    if cut_set_form is not False:
        shown = [row.event for row in found[:top]]
        shares = cut_set_shares(derivation, output, shown, digits, bool(cut_set_form))
    exact = {event: _decimal(share, digits, event) for event, share in shares.items()}
    return [row._replace(fussell_vesely_cut_sets=exact.get(row.event)) for row in found[:top]]


def _measures(
    model: FaultTreeModel,
    terms: Sequence[Term],
    networks: list[Network],
    events: list[str],
    digits: int,
) -> list[Sequence[Decimal]]:
    rows, rungs = None, precisions(4 * digits + 104, sum(map(len, networks)))

    def inputs(bits: int) -> tuple[_Terms, Chances]:
        weights = (path_weight(model, term, bits) for term in terms)
        chances = event_chances(model, events, bits)
        masks = (_deciding(network, chances) for network in networks)
        return list(zip(networks, weights, masks, strict=True)), chances

    with suppress(FloatingPointError), np.errstate(all="raise"):
        rows = _in_floats(*inputs(rungs[0]), digits) if events else None
    for bits in rungs:
        if rows is None:
            with working_precision(bits):
                rows = _in_balls(*inputs(bits), digits, bits == rungs[-1])
    assert rows is not None
    return rows


def _deciding(network: Network, chances: Chances) -> NDArray[np.bool_]:
    """False for a node whose children are one function, once the certain events are fixed.

    It adds exactly nothing to a measure, which no precision would show.
    """
    _, high, low, _ = network.diagram
    same = np.arange(len(high))
    if any(p.is_zero() or q.is_zero() for p, q in chances.values()):
        for level, nodes in network.levels:
            test, above, below = network.tests[level], same[high[nodes]], same[low[nodes]]
            if isinstance(test, str):
                never, always = (chance.is_zero() for chance in chances[test])
            else:
                never, always = same[test] == 0, same[test] == 1
            if never or always:
                same[nodes] = above if always else below
            else:
                _, first, kind = np.unique(above << 32 | below, True, True)
                same[nodes] = np.where(above == below, below, nodes.start + first[kind])
    found: NDArray[np.bool_] = same[high] != same[low]
    return found


def _summed(
    terms: _Terms, chances: Chances, zero: Any, one: Any, slack: Any = None
) -> tuple[Any, dict[str, tuple[Any, Any]]]:
    """As `_birnbaum`, of a sum of terms."""
    top, found = zero, dict[str, tuple[Any, Any]]()
    for network, weight, deciding in terms:
        value, measures = _birnbaum(network, deciding, chances, weight, zero, one, slack)
        top = top + value
        for event, (b, error) in measures.items():
            before, doubt = found.get(event, (zero, zero))
            found[event] = before + b, zero if slack is None else doubt + error + slack * abs(b)
    return top, found


def _birnbaum(
    network: Network,
    deciding: NDArray[np.bool_],
    chances: Chances,
    weight: Any,
    zero: Any,
    one: Any,
    slack: Any = None,
) -> tuple[Any, dict[str, tuple[Any, Any]]]:
    """P, and B of each tested event with a bound on its error if each term is off by `slack`.

    Within a module, B sums Pr(reaching a node) (Pr(high) - Pr(low)) over the event's nodes. Across
    modules, the chain rule multiplies.
    """
    values = network.sweep(chances, zero, one)
    level_of, high, low, (root,) = network.diagram
    reach = np.empty_like(values[0])
    reach.fill(zero)
    reach[root] = one
    module = network.module_of
    outer: dict[int, tuple[Any, Any]] = {0: (weight, zero)}
    found = {}
    for level, nodes in reversed(network.levels):
        if module[level] not in outer:
            continue
        test, (factor, error) = network.tests[level], outer[module[level]]
        side = values[int(network.negated[0] and module[level] == 0)]
        here, above, below = reach[nodes], high[nodes], low[nodes]
        gain, loss = ((here * side[x])[deciding[nodes]].sum() + zero for x in (above, below))
        if slack is not None:
            moved = slack * (gain + loss)
            error = error * (abs(gain - loss) + moved) + 2 * abs(factor) * moved
        measure = factor * (gain - loss), error
        if isinstance(test, str):
            found[test] = measure
        elif test > 1:
            outer[module[level_of[test]]], reach[test] = measure, one
        p, q = chances[test] if isinstance(test, str) else values[:, test]
        np.add.at(reach, above, here * np.array([p]))
        np.add.at(reach, below, here * np.array([q]))
    return weight * network.result(values), found


def _slack(network: Network) -> Any:
    """A bound on the relative error of a sum of path products: the roundings that one can meet."""
    _, high, low, _ = network.diagram
    parents = np.bincount(np.concatenate([high, low]), minlength=len(high))
    additions = sum(int(parents[n].max()) for _, n in network.levels)
    widest = max((nodes.stop - nodes.start for _, nodes in network.levels), default=0)
    return _EPSILON * (8 * len(network.levels) + additions + widest + 16)


def _long(ball: arb) -> Any:
    if ball.is_zero():
        return np.longdouble(0)
    if not (1e-280 < ball < 1e280 and ball.rel_accuracy_bits() > 120):
        raise FloatingPointError
    head = float(ball)
    return np.longdouble(head) + np.longdouble(float(ball - head))


def _in_floats(terms: _Terms, balls: Chances, digits: int) -> list[Sequence[Decimal]] | None:
    """In the widest hardware floats, if their error bounds fix every digit."""
    chances = {event: (_long(p), _long(q)) for event, (p, q) in balls.items()}
    # Where long double is quadruple, the inputs are still only two doubles wide.
    slack = max(_slack(network) for network, _, _ in terms) + _EPSILON * len(terms)
    zero, slack = np.longdouble(0), slack * max(1, 2.0**-104 / _EPSILON)
    top, found = _summed([(x, _long(w), d) for x, w, d in terms], chances, zero, zero + 1, slack)
    p, q = np.array([*chances.values()], dtype=np.longdouble).reshape(-1, 2).T
    b, error = (
        np.array([found.get(e, (zero, zero)) for e in chances], np.longdouble).reshape(-1, 2).T
    )
    with_it, without = top + q * b, top - p * b
    up, down = (
        (2 * slack * top + q * error) / abs(with_it),
        (2 * slack * top + p * error) / abs(without),
    )
    own = error / np.where(error == 0, 1, abs(b))
    values = np.array([p, b, p * b / top, p * with_it / top, with_it / top, top / without])
    spreads = 2 * np.array([0 * p, own, own, up, up, down]) + 4 * slack
    if (spreads > 0.01).any():
        return None

    def texts(numbers: Any) -> list[str]:
        return [np.format_float_scientific(x + 0, digits - 1, unique=False) for x in numbers.T.flat]

    lowest = texts(values * (1 - spreads))
    if lowest != texts(values * (1 + spreads)):
        return None
    numbers = [Decimal(text) or Decimal(0) for text in lowest]
    return [numbers[start : start + 6] for start in range(0, len(numbers), 6)]


def _in_balls(
    terms: _Terms, chances: Chances, digits: int, is_last: bool
) -> list[Sequence[Decimal]] | None:
    top, found = _summed(terms, chances, arb(0), arb(1))
    if not top > 0:
        raise UndefinedError(
            "the probability is 0, so the importance measures, its ratios, have no value."
        )
    vanishes, rows = _vanishing(terms, chances), list[Sequence[Decimal]]()
    for index, (event, (p, q)) in enumerate(chances.items()):
        b = found.get(event, (arb(0),))[0]
        with_it = arb(0) if vanishes(index, True) else top + q * b
        measures = [p, b, p * b / top, p * with_it / top, with_it / top]
        if not vanishes(index, False):
            measures.append(top / (top - p * b))
        # Only B can be a true zero that no precision shows: it is then given as 0.
        cancelled = is_last and b.contains(arb(0))
        row = []
        for position, ball in enumerate(measures):
            if ball.is_zero() or (cancelled and position in (1, 2)):
                row.append(Decimal(0))
            elif value_if_certain(ball, digits, bits=4 * digits + 50):
                row.append(_decimal(ball, digits, event))
            elif is_last:
                raise LimitError(
                    f"the measures of {event} are not certain at the highest precision."
                )
            else:
                return None
        rows.append([*row, Decimal("Infinity")][:6])
    return rows


def _decimal(ball: arb, digits: int, event: str) -> Decimal:
    if ball.is_zero():
        return Decimal(0)
    number = rounded(ball.mid(), digits, "nearest")
    if abs(number.exponent) + digits > MAX_EMAX:
        raise LimitError(
            f"a measure of {event} has a power of ten past the limit of ±{MAX_EMAX:.0e}. Give 0 "
            "for a probability that is so small."
        )
    return Decimal(str(number))


def _vanishing(terms: _Terms, chances: Chances) -> Callable[[int, bool], bool]:
    """Whether the top probability is exactly 0 once an event is set.

    A number stands for the bit set of the settings that make it 0: a product vanishes if either
    factor does, and a sum if both terms do.
    """
    weights = {}
    for index, (event, (p, q)) in enumerate(chances.items()):
        if_false, if_true = 1 << 2 * index, 2 << 2 * index
        weights[event] = (
            ~if_true if p.is_zero() else if_false,
            ~if_false if q.is_zero() else if_true,
        )
    bits = -1
    for network, weight, _ in terms:
        if not weight.is_zero():
            bits &= network.result(network.sweep(weights, -1, 0, (np.bitwise_and, np.bitwise_or)))
    return lambda index, state: bool(bits >> (2 * index + state) & 1)
