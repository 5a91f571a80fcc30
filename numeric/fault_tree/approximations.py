"""The usual approximations of a tree's probability, and how far each is from the exact value."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from flint import arb, arb_series

from ...symbolic.base.errors import InputError, LimitError
from ...symbolic.base.precision import current_bits, working_precision
from ...symbolic.base.progress import progress
from ...symbolic.boolean.families import Family
from ...symbolic.boolean.network import Network
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.model import Term
from ..balls.certainty import value_if_certain
from ..balls.refinement import precisions
from ..balls.value import Value
from .chances import Chances, event_chances, path_weight
from .cut_sets import most_probable, rounded_up
from .selection import Selection, selection
from .subject import check_request

MAX_FAILURES = 50
# Nodes times series terms times 64-bit words.
MAX_WORK = 60_000_000
_ERROR_DIGITS = 3
# Cancellation can hide a true zero from every precision.
_HIDDEN_ZERO = arb(2) ** -4000

# A method, its value, and what it omits at most.
_Row = tuple[str, arb, Any]


class Approximation(NamedTuple):
    """`error` is value/exact - 1, or None for the exact value and where that is 0.

    The exact value of a truncation lies from `value` to `value` + `bound`.
    """

    method: str
    value: Value
    error: Value | None
    bound: Value | None = None

    def as_json(self) -> dict[str, str]:
        fields = {"value": self.value, "relative_error": self.error, "omits_at_most": self.bound}
        return {key: value.as_json()["value"] for key, value in fields.items() if value}


def approximations(
    derivation: FaultTreeDerivation,
    output: str,
    max_failures: int,
    digits: int,
    chosen: Selection | None = None,
) -> list[Approximation]:
    """The exact value; the rare-event sum; the min-cut upper bound; and each truncation.

    Those of a total are sums over its terms. The two from cut sets take only the `chosen` ones.
    """
    check_request(derivation, output, digits)
    if type(max_failures) is not int or not 0 <= max_failures <= MAX_FAILURES:
        raise InputError(
            f"max failures is {max_failures!r}. Give a whole number from 0 to {MAX_FAILURES}."
        )
    model, terms = derivation.model, derivation.terms(output)
    parts, solved, _ = chosen or selection(derivation, output)
    networks = [solved.network(term.formula) for term in terms]
    events = model.gates.events(term.formula for term in terms)
    sizes = sum(map(len, networks)) + len(events), sum(len(x.family.network) for x in parts)
    for bits in precisions(4 * digits + 100):
        if max(sizes) * (max_failures + 4) * (bits // 64) > MAX_WORK:
            break
        with working_precision(bits):
            chances, zero, one = event_chances(model, events, bits), arb(0), arb(1)
            found: list[tuple[Term, Iterable[_Row]]] = [
                (term, [("exact", network.result(network.sweep(chances, zero, one)), None)])
                for term, network in zip(terms, networks, strict=True)
            ]
            found += [(term, _from_cut_sets(family, chances, bits)) for term, family, _ in parts]
            for term, network in zip(terms, networks, strict=True):
                found.append((term, _truncations(network, chances, max_failures)))
            rows = _summed((path_weight(model, term, bits), own) for term, own in found)
            exact = rows[0][1]
            errors = [None if exact.is_zero() or x is exact else x / exact - 1 for _, x, _ in rows]
        # The errors are differences of these values, so they need bits to spare.
        values = [value_if_certain(x, digits, _HIDDEN_ZERO, 4 * digits + 40) for _, x, _ in rows]
        if all(values):
            return [
                Approximation(
                    method,
                    value,
                    _error(error),
                    None if bound is None else rounded_up(bound, digits),
                )
                for (method, _, bound), value, error in zip(
                    rows, filter(None, values), errors, strict=True
                )
            ]
    raise LimitError("the approximations are over the limit of work. Ask for fewer failures.")


def _summed(weighted: Iterable[tuple[arb, Iterable[_Row]]]) -> list[_Row]:
    sums: dict[str, _Row] = {}
    for weight, rows in weighted:
        for method, value, bound in rows:
            _, before, omitted = sums.get(method, (method, arb(0), arb(0)))
            omitted = None if bound is None else omitted + weight * bound
            sums[method] = method, before + weight * value, omitted
    return list(sums.values())


def _error(error: arb | None) -> Value | None:
    """An error too small to have digits of its own is given as an enclosure of 0."""
    if error is None:
        return None
    found = value_if_certain(error, _ERROR_DIGITS, bits=40)
    return found or Value.of(arb(0, error.abs_upper()), _ERROR_DIGITS)


def _from_cut_sets(family: Family, chances: Chances, bits: int) -> list[tuple[str, arb, None]]:
    """The sum of P(C) over the cut sets C, and 1 - prod(1 - P(C)).

    The product's logarithm is minus the sum of S_k/k, where S_k sums P(C)^k and takes one pass
    over the diagram. The likeliest sets are multiplied out, so that the series converges quickly.
    """
    likeliest = [chance for _, chance in most_probable(family, chances, 2 * bits)]

    def power_sum(k: int) -> arb:
        progress(f"min-cut upper bound: term {k}")
        return family.total({e: p**k for e, (p, _) in chances.items()}, arb(0), arb(1))

    rare_event = power_sum(1)
    occurs, survives = arb(0), arb(1)
    for chance in likeliest:
        occurs, survives = occurs + survives * chance, survives * (1 - chance)
    rest, exponent, tolerance = arb(0), arb(0), arb(2) ** (50 - bits)
    if survives < tolerance:
        rest = arb(0.5, 0.5)
    elif len(likeliest) == 2 * bits:
        for k in range(1, bits):
            left = (power_sum(k) if k > 1 else rare_event) - sum(chance**k for chance in likeliest)
            exponent += left / k
            # No remaining set is likelier than the k-th root of their power sum.
            most = left.abs_upper()
            ratio = most.root(k) if most > 0 else most
            tail = most * ratio / (1 - ratio) if ratio < 1 else arb(math.inf)
            rest = -(-exponent).expm1()
            rest = rest.union(rest + tail * (-exponent).exp()) if ratio < 1 else rest.union(1)
            if rest.rad() * survives <= tolerance * occurs:
                break
    return [
        ("rare-event sum", rare_event, None),
        ("min-cut upper bound", occurs + survives * rest, None),
    ]


def _truncations(network: Network, chances: Chances, most: int) -> Iterable[tuple[str, arb, arb]]:
    """Pr(true and at most m events occur), and the bound Pr(more than m occur), for each m.

    Mark each occurrence with z: the events weigh (1 - p) + p z in all, and the diagram, run on
    each event's share of that, gives the part of it in which the formula is true.
    """
    if not most:
        return []
    with working_precision(current_bits(), terms=most + 1):
        zero, one = arb_series([0]), arb_series([1])
        whole, shares, beyond = one, {}, [arb(0)] * (most + 1)
        for event, (p, q) in chances.items():
            beyond = [tail + whole[m] * p for m, tail in enumerate(beyond)]
            weight = arb_series([q, p])
            whole *= weight
            if not (q > 0 or q.is_zero()):
                raise LimitError(f"the probability of {event} cannot be told from 1.")
            shares[event] = (arb_series([0, p]) / weight, q / weight) if q > 0 else (one, zero)
        progress("truncations")
        true = whole * network.result(network.sweep(shares, zero, one))
    return [
        (
            f"at most {m} failure{'s' * (m > 1)}",
            sum((true[k] for k in range(m + 1)), arb(0)),
            beyond[m],
        )
        for m in range(1, most + 1)
    ]
