"""Write a polynomial as a weighted sum of squares, with rational coefficients.

Clarabel finds Gram matrices in float64. Where they must be singular, their kernels are taken out of
the bases, and it is asked again. They are then rounded, corrected exactly and factored, after Peyrl
and Parrilo, "Computing sum of squares decompositions with rational coefficients" (2008).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from ....symbolic.arithmetic.balls import rational
from ..polynomials import Budget, Polynomial

_MAX_BASIS = 50
_MAX_UNKNOWNS = 3000
_SOLVES = 6
# How well floats tell a singular matrix's least eigenvalue, and the entries of its kernel.
_ZERO, _BLUR = 1e-6, 2e-3


class Block(NamedTuple):
    """The weight times a sum of squares of combinations of the basis."""

    weight: Polynomial
    basis: Sequence[Polynomial]

    def without(self, kernel: Sequence[Sequence[Any]]) -> Block:
        """With just the combinations whose coefficients are orthogonal to each of these rows."""
        if not kernel or not self.basis:
            return self
        reduced, rank = fmpq_mat(kernel).rref()
        rows = {next(k for k, x in enumerate(row) if x): row for row in reduced.tolist()[:rank]}
        basis = [
            b - sum(row[k] * self.basis[pivot] for pivot, row in rows.items())
            for k, b in enumerate(self.basis)
            if k not in rows
        ]
        return Block(self.weight, basis)


class Decomposition(NamedTuple):
    """For each block, (c, s) for each term c s^2 with c > 0; and a factor for each free term."""

    squares: list[list[tuple[Any, Polynomial]]]
    factors: list[Any]


def decomposed(
    target: Polynomial,
    blocks: Sequence[Block],
    free: Sequence[Polynomial],
    zeros: Sequence[Sequence[Any]],
    budget: Budget,
) -> Decomposition | None:
    """The target as the sum of the blocks and of multiples of the free terms, all 0 at `zeros`."""
    scale = max(map(abs, target.coeffs()))
    if not (system := _pruned(target / scale, blocks, free, budget)):
        return None
    blocks = [
        block.without([[b(*z) for b in block.basis] for z in zeros if block.weight(*z)])
        for block in system.blocks
    ]
    pending = [blocks]
    for _ in range(_SOLVES):
        system = _pruned(target / scale, pending.pop(), free, budget) if pending else None
        if system is None or (values := system.solved(budget)) is None:
            continue
        spectra = [np.linalg.eigh(gram) for gram in system.grams(values)]
        eigenvalues = np.concatenate([sizes for sizes, _ in spectra])
        if (least := eigenvalues.min()) > 1e-9:
            for bits in (max(4, 4 - int(math.log2(least))), 44):
                if found := system.exact(values, bits, scale, budget):
                    return found
        for cut in _cuts(eigenvalues) if abs(least) < _ZERO else ():
            kernels = (_rational_rows(vectors[:, sizes <= cut].T) for sizes, vectors in spectra)
            pending.append(list(map(Block.without, system.blocks, kernels)))
    return None


def _cuts(eigenvalues: Any) -> list[float]:
    """Choices of the largest eigenvalue that counts as 0: at wide gaps, the widest last."""
    sizes = np.sort(np.maximum([*eigenvalues, 1.0], _ZERO / 10))
    gaps = np.where(sizes[:-1] < _BLUR, sizes[1:] / sizes[:-1], 0)
    return [float(sizes[k]) for k in np.argsort(gaps)[-2:] if gaps[k] > 20]


def _pruned(
    target: Polynomial, blocks: Sequence[Block], free: Sequence[Polynomial], budget: Budget
) -> _System | None:
    """Where like-signed diagonal entries alone must sum to 0, their basis elements have no use."""
    while True:
        size = sum(len(basis) * (len(basis) + 1) // 2 for _, basis in blocks)
        if not size or size + len(free) > 4 * _MAX_UNKNOWNS:
            return None
        system, useless = _System(target, blocks, free, budget), set[tuple[int, int]]()
        for row, value in system.rows.values():
            if not row:
                return None
            entries = [system.places[k] for k in row if k < size]
            on_diagonals = sum(i == j for _, i, j in entries) == len(row)
            if on_diagonals and not value and len({x > 0 for x in row.values()}) == 1:
                useless.update((block, i) for block, i, _ in entries)
        if not useless:
            fits = max(len(basis) for _, basis in blocks) <= _MAX_BASIS
            return system if fits and size + len(free) <= _MAX_UNKNOWNS else None
        blocks = [
            Block(weight, [b for i, b in enumerate(basis) if (k, i) not in useless])
            for k, (weight, basis) in enumerate(blocks)
        ]


class _System:
    """One equation for each monomial, in the Gram matrices' upper halves and the free factors."""

    def __init__(
        self,
        target: Polynomial,
        blocks: Sequence[Block],
        free: Sequence[Polynomial],
        budget: Budget,
    ) -> None:
        self.blocks = blocks
        self.places = [
            (k, i, j)
            for k, (_, b) in enumerate(blocks)
            for j in range(len(b))
            for i in range(j + 1)
        ]
        columns = [
            blocks[k].weight * blocks[k].basis[i] * blocks[k].basis[j] * (1 + (i < j))
            for k, i, j in self.places
        ]
        columns += free
        budget.spend(8 * sum(map(len, columns)))
        self._width = len(columns)
        self.rows: dict[object, tuple[dict[int, Any], Any]] = {
            m: ({}, c) for m, c in target.terms()
        }
        for k, column in enumerate(columns):
            for monomial, value in column.terms():
                self.rows.setdefault(monomial, ({}, fmpq(0)))[0][k] = value

    def solved(self, budget: Budget) -> Any:
        """Values that make the least eigenvalue as large as can be, up to 1."""
        import clarabel
        from scipy import sparse

        sizes = [len(basis) for _, basis in self.blocks if basis]
        budget.spend(10_000 + 50 * self._width + sum(n**6 for n in sizes) // 4000)
        count, last = len(self.rows), self._width
        entries = [
            (r, k, float(x))
            for r, (row, _) in enumerate(self.rows.values())
            for k, x in row.items()
        ]
        entries.append((count, last, 1.0))
        for k, (_, i, j) in enumerate(self.places):
            entries.append((count + 1 + k, k, -math.sqrt(1 + (i < j))))
            entries += [(count + 1 + k, last, 1.0)] * (i == j)
        rows, columns, values = zip(*entries, strict=True)
        ends = [float(value) for _, value in self.rows.values()] + [1.0] + [0.0] * len(self.places)
        cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(1)]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter, settings.max_threads = False, 60, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix((last + 1, last + 1)),
            np.array([0.0] * last + [-1.0]),
            sparse.csc_matrix((values, (rows, columns)), (len(ends), last + 1)),
            np.array(ends),
            cones + [clarabel.PSDTriangleConeT(n) for n in sizes],
            settings,
        ).solve()
        found = np.array(solution.x[:last])
        return found if np.isfinite(found).all() and solution.r_prim < 1e-5 else None

    def grams(self, values: Sequence[Any], kind: type = float) -> list[Any]:
        grams: list[Any] = [np.zeros((len(basis), len(basis)), kind) for _, basis in self.blocks]
        for (k, i, j), value in zip(self.places, values, strict=False):
            grams[k][i, j] = grams[k][j, i] = value
        return grams

    def exact(self, near: Any, bits: int, scale: Any, budget: Budget) -> Decomposition | None:
        budget.spend(len(self.rows) * self._width // 10)
        values = [fmpq(round(float(x) * 2**bits), 2**bits) for x in near]
        matrix = fmpq_mat(len(self.rows), self._width + 1)
        for r, (row, value) in enumerate(self.rows.values()):
            for k, x in row.items():
                matrix[r, k] = x
            matrix[r, self._width] = value - sum(x * values[k] for k, x in row.items())
        (reduced, rank), pivot = matrix.rref(), 0
        for r in range(rank):
            while not reduced[r, pivot]:
                pivot += 1
            if pivot == self._width:
                return None
            values[pivot] += reduced[r, self._width]
        values = [value * scale for value in values]
        squares = []
        for gram, (_, basis) in zip(self.grams(values, object), self.blocks, strict=True):
            if (found := _squares(gram, basis)) is None:
                return None
            squares.append(found)
        return Decomposition(squares, values[len(self.places) :])


def _squares(gram: Any, basis: Sequence[Polynomial]) -> list[tuple[Any, Polynomial]] | None:
    """By the factors L D L^T; None unless the matrix is positive definite."""
    squares = []
    for k in range(len(basis)):
        pivot, row = gram[0, 0], gram[0]
        if pivot <= 0:
            return None
        squares.append((pivot, sum(x / pivot * b for x, b in zip(row, basis[k:], strict=True))))
        gram = gram[1:, 1:] - np.outer(row[1:], [x / pivot for x in row[1:]])
    return squares


def _rational_rows(rows: Any) -> list[list[Any]]:
    """Rows of simple fractions that span nearly the same space."""
    rows = rows.copy()
    for r in range(len(rows)):
        pivot = np.argmax(np.abs(rows[r]))
        row = rows[r] / rows[r, pivot]
        rows -= np.outer(rows[:, pivot], row)
        rows[r] = row
    return [[_simple(float(x)) for x in row] for row in rows]


def _simple(x: float) -> Any:
    near = (Fraction(x).limit_denominator(limit) for limit in (1, 4, 12, 40, 1000))
    return rational(next(q for q in near if abs(q - x) < _BLUR))
