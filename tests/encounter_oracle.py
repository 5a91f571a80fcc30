"""Random small encounters, and their risks straight from the definition.

Nothing here uses airproof: a formula is a nested tuple, and the chain is an explicit matrix.
"""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

STEP = 0.5
HORIZON = 6


class Layer(NamedTuple):
    """`start` and `end` count steps. The detection rate is `rate + slope*t`."""

    name: str
    start: int
    end: int
    fails: object
    rate: float
    slope: float
    response: float | None


class Component(NamedTuple):
    rate: float
    during: dict
    transient: bool


def random_encounter(seed, most_layers=3, negations=0):
    """Rates come from a short list, so that many coincide. `negations` is each part's chance."""
    pick = random.Random(seed)
    names = "ABCD"[: pick.randint(1, 4)]

    def formula(depth):
        if negations and pick.random() < negations:
            return "not", [formula(depth)]
        if not depth or pick.random() < 0.25:
            return pick.choice(names)
        parts = [formula(depth - 1) for _ in range(pick.randint(2, 3))]
        return pick.choice([1, 1, 2, len(parts)]), parts

    layers = []
    for number in range(pick.randint(1, most_layers)):
        end, start = sorted(pick.sample(range(HORIZON + 1), 2))
        rates = pick.choice([0, 1, 1, 1.5, 2]), pick.choice([0, 0, 0.5])
        layers.append(
            Layer(f"L{number}", start, end, formula(2), *rates, pick.choice([None, 1, 2]))
        )
    components = {}
    for name in names:
        during = {pick.choice(layers).name: 0.25} if pick.random() < 0.3 else {}
        transient = name == "A" and pick.random() < 0.4
        components[name] = Component(pick.choice([0, 0.1, 0.5, 0.5, 1]), during, transient)
    return layers, components


def model_text(layers, components):
    lines = ["format = 1", 'kind = "encounter"', 'time_unit = "min"', f"step = {STEP}"]
    for name, (rate, during, transient) in components.items():
        lines += [f"[components.{name}]", f"rate = {rate}", f"transient = {str(transient).lower()}"]
        lines += [f"during.{layer} = {value}" for layer, value in during.items()]
    for layer in layers:
        lines += ["[[layers]]", f'name = "{layer.name}"', f'fails = "{_text(layer.fails)}"']
        lines += [f"start = {layer.start * STEP}", f"end = {layer.end * STEP}"]
        lines.append(f'detection = "{layer.rate}{f" + {layer.slope}*t" if layer.slope else ""}"')
        lines += [f"response = {layer.response}"] if layer.response else []
    return "\n".join(lines)


def _text(formula):
    if isinstance(formula, str):
        return formula
    count, parts = formula[0], list(map(_text, formula[1]))
    if count == "not":
        return f"(not {parts[0]})"
    if count in (1, len(parts)):
        return f"({(' or ' if count == 1 else ' and ').join(parts)})"
    return f"atleast({count}, {', '.join(parts)})"


def _true(formula, failed):
    if isinstance(formula, str):
        return formula in failed
    if formula[0] == "not":
        return not _true(formula[1][0], failed)
    return sum(_true(part, failed) for part in formula[1]) >= formula[0]


def _units(layers, components):
    """Each as its component, and the layer that has it to itself, if any."""
    return [
        (name, layer)
        for name, component in components.items()
        for layer in (layers if component.transient else [None])
    ]


def _failure_rate(unit, now, layers, components):
    (name, owner), open_now = unit, [x for x in layers if x.start >= now > x.end]
    rate, during, _ = components[name]
    if owner:
        return during.get(owner.name, rate) if owner in open_now else 0
    return next((during[x.name] for x in open_now if x.name in during), rate)


def _is_down(layer, units, failed):
    pairs = zip(units, failed, strict=True)
    return _true(layer.fails, {name for (name, owner), x in pairs if x and owner in (None, layer)})


def exact_risk(layers, components):
    units = _units(layers, components)
    states = list(itertools.product((0, 1), repeat=len(units) + len(layers)))
    vector = np.eye(len(states))[0]
    down = [[_is_down(x, units, state[: len(units)]) for x in layers] for state in states]
    for now in range(max(layer.start for layer in layers), 0, -1):
        generator = np.zeros((len(states), len(states)))
        failure = [_failure_rate(unit, now, layers, components) for unit in units]
        for row, state in enumerate(states):
            # A bit that is set at some rate, or None where the conflict is resolved.
            moves = [(bit, rate) for bit, rate in enumerate(failure) if not state[bit]]
            for number, layer in enumerate(layers):
                bit = len(units) + number
                if layer.start >= now > layer.end and state[bit]:
                    moves.append((None, layer.response or 0))
                elif layer.start >= now > layer.end and not down[row][number]:
                    moves.append((bit if layer.response else None, _detection(layer, now)))
            for bit, rate in moves:
                generator[row, row] -= rate
                if bit is not None:
                    generator[row, row + 2 ** (len(state) - 1 - bit)] += rate
        vector = vector @ expm(generator * STEP)
    return vector.sum()


def _detection(layer, now):
    return layer.rate + layer.slope * now * STEP


def _miss(layer, method):
    times = range(layer.start, layer.end, -1)
    unseen = [math.exp(-_detection(layer, now) * STEP) for now in times]
    unheard = math.exp(-layer.response * STEP) if layer.response else 0
    if method == "pms_bdd":
        return 1 - (1 - math.prod(unseen)) * (1 - unheard ** len(times))
    return 1 - sum(
        math.prod(unseen[:k]) * (1 - unseen[k]) * (1 - unheard ** (len(times) - 1 - k))
        for k in range(len(times))
    )


def approximate_risk(layers, components, method):
    """The sum over the instant, among those that matter, by which each unit has failed."""
    units, horizon = _units(layers, components), max(layer.start for layer in layers)
    judged = [0 if method == "cdet" else layer.end for layer in layers]
    instants, laws = sorted(set(judged), reverse=True), []
    for unit in units:
        rates = {now: _failure_rate(unit, now, layers, components) for now in range(horizon, 0, -1)}
        alive = [math.exp(-STEP * sum(r for now, r in rates.items() if now > t)) for t in instants]
        laws.append(list(zip([*instants, -1], -np.diff([1, *alive, 0]), strict=True)))
    misses, total = [_miss(layer, method) for layer in layers], 0
    for outcome in itertools.product(*laws):
        risk = math.prod(chance for _, chance in outcome)
        for layer, instant, miss in zip(layers, judged, misses, strict=True):
            risk *= 1 if _is_down(layer, units, [t >= instant for t, _ in outcome]) else miss
        total += risk
    return total
