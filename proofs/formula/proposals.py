"""Find where a mean comes from, and a law of the normal scores that goes there often.

The search starts from wide laws. While few trials score, it follows those that come closest. It
then fits a mixture to the scoring trials, weighted by what they add to the mean (cross-entropy,
with weights that are tempered until they are even enough). Few scores share a Gaussian. The members
of a large family stay independent and alike, each with a histogram's tilt of the normal law.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...symbolic.language.expression import ONE, Expression
from ..twins import Floats, Random
from .draws import Block, Draws, Space
from .inverses import FARTHEST

_LARGE_FAMILY, _MAX_JOINT = 7, 60
_WIDTHS = (2.0, 4.0, 9.0)
_ROUNDS, _PILOT, _PILOT_WORK = 30, 3000, 3_000_000
_BINS_A_UNIT = 8
_EDGES = np.arange(-FARTHEST * _BINS_A_UNIT, FARTHEST * _BINS_A_UNIT + 1) / _BINS_A_UNIT
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
# Each bin's normal tails, from its own side: beyond its far edge, and its own mass.
_BEYOND = special.ndtr(-np.abs(_MIDDLES) - 0.5 / _BINS_A_UNIT)
_MASSES = special.ndtr(-np.abs(_MIDDLES) + 0.5 / _BINS_A_UNIT) - _BEYOND


class Target(NamedTuple):
    """The mean of the value where the condition holds, and of 0 elsewhere."""

    value: Expression
    condition: Expression = ONE

    def scores(self, draws: Draws) -> Floats:
        holds = draws.column(self.condition)
        return np.where(holds == 0, 0.0, holds * 0 + draws.column(self.value))


@dataclass(frozen=True)
class Part:
    """A Gaussian for the joint scores, and for each large family its density over the normal's."""

    centre: Floats
    root: Floats
    tilts: tuple[Floats | None, ...]


@dataclass(frozen=True)
class Proposal:
    size: int
    joint: Any
    families: tuple[Block, ...]
    shares: Floats
    parts: tuple[Part, ...]

    @classmethod
    def natural(cls, space: Space) -> Proposal:
        large = [x for x in space.blocks if x.size >= _LARGE_FAMILY]
        if sum(x.size for x in space.blocks if x not in large) > _MAX_JOINT:
            large = [x for x in space.blocks if x.size > 1]
        rows = [k for x in space.blocks if x not in large for k in range(x.rows.start, x.rows.stop)]
        part = Part(np.zeros(len(rows)), np.eye(len(rows)), (None,) * len(large))
        return cls(space.size, np.array(rows, dtype=int), tuple(large), np.ones(1), (part,))

    def of(self, parts: Sequence[Part], shares: Any = None) -> Proposal:
        shares = np.ones(len(parts)) if shares is None else np.asarray(shares)
        return replace(self, parts=tuple(parts), shares=shares / shares.sum())

    def draw(self, random: Random, count: int) -> tuple[Floats, Floats]:
        """Scores, and the logarithm of each trial's weight."""
        scores, start = random.standard_normal((self.size, count)), 0
        for part, own in zip(self.parts, random.multinomial(count, self.shares), strict=True):
            trials = slice(start, start := start + own)
            scores[self.joint, trials] = (
                part.centre[:, None] + part.root @ scores[self.joint, trials]
            )
            for family, tilt in zip(self.families, part.tilts, strict=True):
                if tilt is not None:
                    _retilt(scores[family.rows, trials], tilt, random)
        joint = scores[self.joint]
        logs = self.log_densities(joint, [_bins(scores[x.rows]) for x in self._tilted])
        weights = -(joint**2).sum(axis=0) / 2 - special.logsumexp(logs, axis=0)
        scores[self.joint] = np.clip(joint, -FARTHEST, FARTHEST)
        return scores, weights

    @property
    def _tilted(self) -> tuple[Block, ...]:
        return (
            self.families if any(x is not None for part in self.parts for x in part.tilts) else ()
        )

    def log_densities(self, joint: Floats, bins: Sequence[Any]) -> Floats:
        """Of each part with its share, but for the normal density of the families' scores."""
        rows, sums = [], dict[int, Floats]()
        for share, part in zip(self.shares, self.parts, strict=True):
            own = np.linalg.inv(part.root) @ (joint - part.centre[:, None])
            row = np.log(share) - (own**2).sum(axis=0) / 2 - np.linalg.slogdet(part.root)[1]
            for members, tilt in zip(bins, part.tilts, strict=False):
                if tilt is not None:
                    if id(tilt) not in sums:
                        sums[id(tilt)] = np.log(tilt).take(members).sum(axis=0)
                    row = row + sums[id(tilt)]
            rows.append(row)
        return np.array(rows)


def joined(*weighted: tuple[float, Proposal]) -> Proposal:
    parts = [part for _, proposal in weighted for part in proposal.parts]
    return weighted[0][1].of(parts, np.concatenate([share * x.shares for share, x in weighted]))


def _bins(scores: Floats) -> Any:
    return ((scores + FARTHEST) * _BINS_A_UNIT).astype(np.intp)


def _retilt(scores: Floats, tilt: Floats, random: Random) -> None:
    """Normal scores stay where the tilt has room for them. The others are drawn again."""
    excess = (tilt - tilt.min()) * _MASSES
    again = random.random(scores.shape) < excess.sum()
    if count := int(again.sum()):
        bins = random.choice(len(excess), count, p=excess / excess.sum())
        tails = _BEYOND[bins] + _MASSES[bins] * random.uniform(1e-9, 1 - 1e-9, count)
        scores[again] = -np.sign(_MIDDLES[bins]) * special.ndtri(tails)


def _normalised(tilt: Floats) -> Floats:
    return np.asarray(tilt / (tilt @ _MASSES))


def _wide_tilt(width: float, share: float) -> Floats:
    wide = np.exp(-((_MIDDLES / width) ** 2) / 2)
    return _normalised(1 - share + share * wide / wide.sum() / _MASSES + 1e-3)


def wide(natural: Proposal) -> Proposal:
    """Wider in the joint scores, in a few members of each family, or in both."""
    (own,), parts = natural.parts, []
    for width in _WIDTHS:
        tilts = tuple(_wide_tilt(width, min(0.6, 3 / x.size)) for x in natural.families)
        parts.append(Part(own.centre, width * own.root, tilts))
        if tilts and len(own.centre):
            parts += [replace(own, tilts=tilts), replace(own, root=width * own.root)]
    return natural.of(parts)


class Found(NamedTuple):
    """`leads` are scoring trials, as likely as they matter; there are none if none was met."""

    proposal: Proposal
    leads: Floats
    mean: float
    # The chance of the outcomes that the mean comes from, roughly.
    rarity: float


def tuned(space: Space, target: Target, random: Random, effort: int = 1) -> Found:
    natural = Proposal.natural(space)
    explorer = joined((0.75, wide(natural)), (0.25, natural))
    count = effort * int(np.clip(_PILOT_WORK // max(space.work, 1), 600, _PILOT))
    proposal, found, settled = explorer, Found(explorer, np.empty((space.size, 0)), 0.0, 0.0), 0
    for _ in range(_ROUNDS):
        scores, logs = proposal.draw(random, count)
        draws = Draws(space, scores)
        values = np.nan_to_num(target.scores(draws), posinf=0, neginf=0)
        chosen = values != 0
        if is_met := chosen.sum() >= count // 50:
            gains = logs[chosen] + np.log(np.abs(values[chosen]))
        else:
            margins = np.nan_to_num(
                np.broadcast_to(draws.margin(target.condition), count), nan=-np.inf
            )
            if (
                target.condition != ONE
                and (margins < (level := np.sort(margins)[-(count // 12)])).any()
            ):
                chosen |= margins > level if (margins > level).sum() > 10 else margins >= level
            elif target.condition != ONE:
                chosen |= margins > level
            if chosen.sum() < 3:
                continue
            gains = logs[chosen]
        weights, is_even = _tempered(gains, min(chosen.sum() / 4, count / 25))
        fitted = _fitted(natural, scores[:, chosen], weights, random)
        proposal = joined((0.85, fitted), (0.15, explorer))
        if is_met:
            leads = scores[:, chosen][:, random.choice(len(weights), 200, p=weights)]
            rarity = np.exp(weights @ logs[chosen]) * chosen.mean()
            found = Found(fitted, leads, float(values @ np.exp(logs)) / count, float(rarity))
            if (settled := settled + is_even) == 2:
                break
    return found


def _effective(shares: Floats) -> float:
    return float(1 / (shares @ shares))


def _tempered(logs: Floats, least: float) -> tuple[Floats, bool]:
    """Shares, from the highest power of the weights that leaves so many effective trials."""
    power = 1.0
    while True:
        weights = special.softmax(power * logs)
        if _effective(weights) >= least or power < 1e-6:
            return weights, power == 1
        power *= 0.75


def _fitted(natural: Proposal, scores: Floats, weights: Floats, random: Random) -> Proposal:
    """By expectation and maximisation, from seeds that lie far apart."""
    joint, bins = scores[natural.joint], [_bins(scores[x.rows]) for x in natural.families]
    effective = _effective(weights)
    marks = np.vstack(
        [joint, *(f(scores[x.rows], axis=0) for x in natural.families for f in (np.min, np.max))]
    )
    most = 2 + min(len(joint), 1) if natural.families else 2 + 2 * len(joint)
    gaps = [((marks - marks[:, [random.choice(len(weights), p=weights)]]) ** 2).sum(axis=0)]
    while (
        len(gaps) < min(most, 14, effective / 12)
        and (far := weights * np.min(gaps, axis=0) ** 2).any()
    ):
        gaps.append(
            ((marks - marks[:, [random.choice(len(weights), p=far / far.sum())]]) ** 2).sum(axis=0)
        )
    belongs = np.argmin(gaps, axis=0) == np.arange(len(gaps))[:, None]
    for _ in range(3):
        groups = [own for own in belongs * weights if own.sum() > 1e-4]
        parts = [_part(joint, bins, own / own.sum()) for own in groups]
        found = natural.of(parts, [own.sum() for own in groups])
        belongs = special.softmax(found.log_densities(joint, bins), axis=0)
    # A Gaussian narrower than the normal law would leave the weights no finite variance.
    broad = natural.of([replace(x, root=_broadened(x.root)) for x in parts], np.sqrt(found.shares))
    return joined((0.6, found), (0.4, broad)) if len(joint) else found


def _part(joint: Floats, bins: Sequence[Any], weights: Floats) -> Part:
    effective, centre = _effective(weights), joint @ weights
    off = joint - centre[:, None]
    spread = (off * weights) @ off.T
    doubt = len(joint) / (effective + len(joint))
    floor = 1e-24 + (effective < 3) * 0.1
    spread = 1.3 * spread + np.diag(spread.diagonal() * (doubt**4 + 1e-12) + floor)
    return Part(
        centre, np.linalg.cholesky(spread).astype(float), tuple(_tilts(bins, weights, effective))
    )


def _broadened(root: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(root @ root.T)
    return np.asarray(axes * np.sqrt(np.maximum(sizes, 1.1)))


def _tilts(bins: Sequence[Any], weights: Floats, effective: float) -> Iterator[Floats | None]:
    """Noise in a tilt counts once for each member, so only what stands out from it is kept."""
    for own in bins:
        seen = effective * np.bincount(own.ravel(), np.tile(weights, len(own)), len(_MIDDLES))
        expected = seen.sum() * _MASSES
        near = [np.convolve(x, np.ones(5), "same") for x in (seen, expected)]
        stands_out = np.abs(near[0] - near[1]) > 3.5 * np.sqrt(near[1]) + 0.01
        if not stands_out.any():
            yield None
            continue
        usual = (seen[~stands_out].sum() + 1) / (expected[~stands_out].sum() + 1)
        tilt = np.where(stands_out, (seen + 0.05 * np.minimum(expected, 1)) / expected, usual)
        middle = len(tilt) // 2
        for side in (tilt[middle:], tilt[:middle][::-1]):
            # Further out than any trial went, the tilt falls only slowly.
            for k in range(1, len(side)):
                side[k] = max(side[k], 0.8 * side[k - 1]) if side[k - 1] > 2 else side[k]
        yield _normalised(tilt)
