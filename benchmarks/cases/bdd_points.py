"""A BDD of about 5,000 nodes: compile it, and evaluate it at 100,000 points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import symengine
import sympy

import airproof
from airproof.symbolic.functions import Op
from harness import Result, best_times

from ._aralia import is_available, path_of

_POINTS = 100_000
# lambdify keeps every temporary, which at all the points at once would take 4 GB.
_CHUNK = 10_000


def _nodes(
    library: Any, derivation: Any, output: str, *, named: bool
) -> tuple[list[Any], list[Any], Any]:
    """The same diagram in a peer's symbols: its arguments, its temporaries and its result."""
    (block,) = derivation.steps(output)
    chances = [library.Symbol(name) for name in block.uses]
    leaves = [[*chances, *(1 - p for p in chances)], [int(c) for c in block.program.constants]]
    values, temporaries = [], []
    for op, a, b, c, d in block.program.rows():
        if op <= Op.CONSTANT:
            value = leaves[op][a]
        else:
            value = values[a] * values[b] + (values[c] * values[d] if op == Op.DOT else 0)
        if named:
            temporaries.append((library.Symbol(f"t{len(values)}"), library.sympify(value)))
        values.append(temporaries[-1][0] if named else value)
    return chances, temporaries, values[block.program.outputs[0]]


def run() -> Iterator[Result]:
    if not is_available():
        return
    from airproof.numeric.evaluate.model_evaluator import evaluator

    derivation = airproof.derive(path_of("baobab1"))
    (output,) = derivation.outputs
    (block,) = derivation.steps(output)
    columns = np.random.default_rng(1).uniform(0.001, 0.02, (len(block.uses), _POINTS))
    rows = np.ascontiguousarray(columns.T)
    arguments, temporaries, result = _nodes(sympy, derivation, output, named=True)
    symbols, _, expression = _nodes(symengine, derivation, output, named=False)

    def ours() -> Any:
        return evaluator(derivation, output, block.uses)(*columns)

    def lambdified() -> Any:
        function = sympy.lambdify(arguments, result, cse=lambda _: (temporaries, result))
        return np.concatenate([function(*part) for part in np.split(columns, _POINTS // _CHUNK, 1)])

    def llvm() -> Any:
        return symengine.Lambdify(symbols, [expression], backend="llvm", cse=True)(rows).ravel()

    peers: list[tuple[str, Callable[[], Any], float]] = [
        ("sympy.lambdify given temporaries", lambdified, 20),
        ("SymEngine LLVM", llvm, 2),
    ]
    for name, peer, target in peers:
        np.testing.assert_allclose(ours(), peer(), rtol=1e-11)
        work = f"A BDD of {len(derivation.network(output)):,} nodes, compile plus 1e5 points"
        yield Result(work, name, *best_times(ours, peer, repeats=1), target)
