"""Fault trees with several unlike failure modes of about equal weight, to catch a blind sampler."""

import math
import random

from scipy.optimize import brentq
from scipy.stats import binom

# A mode makes its events with `new(count, chance)`. It gives a formula of that weight.


def single(pick, new, weight):
    return new(1, weight)[0]


def many_singles(pick, new, weight):
    count = pick.randint(5, 40)
    return f"atleast(1, {', '.join(new(count, weight / count))})"


def long_chain(pick, new, weight):
    count = pick.randint(4, 14)
    return " and ".join(new(count, weight ** (1 / count)))


def _completed(pick, new, weight, formula, chance):
    """With as many rare events as it takes to bring the formula to the weight."""
    count = pick.randint(2, 5)
    return " and ".join([formula, *new(count, min(weight / chance, 0.5) ** (1 / count))])


def likely_events(pick, new, weight):
    count, chance = pick.randint(4, 20), pick.uniform(0.55, 0.9)
    return _completed(pick, new, weight, " and ".join(new(count, chance)), chance**count)


def negations(pick, new, weight):
    count, chance = pick.randint(4, 16), pick.choice([1e-3, 0.05, 0.3, 0.45])
    formula = " and ".join(f"not {name}" for name in new(count, chance))
    return _completed(pick, new, weight, formula, (1 - chance) ** count)


def failed_successes(pick, new, weight):
    count = pick.randint(3, 6)
    return f"not ({' or '.join(new(count, 1 - weight ** (1 / count)))})"


def vote(pick, new, weight):
    count = pick.randint(6, 24)
    least = pick.randint(3, min(count - 1, 9))
    chance = brentq(lambda p: binom.sf(least - 1, count, p) / weight - 1, 0, 1, xtol=1e-15)
    return f"atleast({least}, {', '.join(new(count, chance))})"


def likely_vote(pick, new, weight):
    count, chance = pick.randint(8, 22), pick.uniform(0.55, 0.75)
    least = count - pick.randint(1, 3)
    formula = f"atleast({least}, {', '.join(new(count, chance))})"
    return _completed(pick, new, weight, formula, binom.sf(least - 1, count, chance))


def parities(pick, new, weight):
    count, chance = pick.randint(3, 7), pick.choice([0.1, 0.6, 0.9])
    formula = " and ".join(f"({' xor '.join(new(2, chance))})" for _ in range(count))
    return _completed(pick, new, weight, formula, (2 * chance * (1 - chance)) ** count)


def redundant_groups(pick, new, weight):
    groups, size = pick.randint(3, 6), pick.randint(2, 6)
    chance = -math.expm1(math.log1p(-(weight ** (1 / groups))) / size)
    return " and ".join(f"atleast(1, {', '.join(new(size, chance))})" for _ in range(groups))


def common_cause(pick, new, weight):
    """Far likelier than its gates make it look."""
    cause = f"({likely_events(pick, new, weight)})"
    return " and ".join(f"({cause} or {name})" for name in new(3, weight**0.5))


def ring(pick, new, weight):
    """Any run of neighbours, so that every event is shared."""
    count, run = pick.randint(7, 14), pick.randint(3, 5)
    names = new(count, (weight / count) ** (1 / run)) * 2
    return " or ".join(f"({' and '.join(names[i : i + run])})" for i in range(count))


MODES = [
    *(single, many_singles, long_chain, likely_events, negations, failed_successes),
    *(vote, likely_vote, parities, redundant_groups, common_cause, ring),
]


def awkward_tree(seed):
    """The text of a tree of two to five modes. In half of the trees, they share likely events."""
    pick, events, gates = random.Random(seed), {}, {}
    weight, sharing = 10 ** pick.uniform(-14, -7), pick.random() < 0.5

    def new(count, chance):
        names = [f"e{len(events) + i}" for i in range(count)]
        events.update(dict.fromkeys(names, chance))
        return names

    for mode in pick.sample(MODES, pick.randint(2, 5)):
        gates[mode.__name__] = mode(pick, new, weight)
    if sharing:
        switches = new(4, 0.6)
        for name, formula in gates.items():
            sides = [f"{pick.choice(['', 'not '])}{switch}" for switch in pick.sample(switches, 2)]
            gates[name] = " and ".join([f"({formula})", *sides])
    gates["top"] = pick.choice([" or ", " or ", " xor "]).join(gates)
    return "\n".join(
        [
            'format = 1\nkind = "fault-tree"\n[events]',
            *(f"{name} = {chance:.12g}" for name, chance in events.items()),
            "[gates]",
            *(f'{name} = "{formula}"' for name, formula in gates.items()),
        ]
    )
