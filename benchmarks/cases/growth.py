"""Ten times the events, components and points, against ten runs at the usual size."""

import math
import tempfile
from pathlib import Path

import airproof
from cases.variance import NAMES, OUTPUT, random_columns
from harness import Result, best_times


def fault_tree(events):
    """A series of redundant pairs, and its probability."""
    names = [f"e{k}" for k in range(events)]
    pairs = " or ".join(f"({a} and {b})" for a, b in zip(names[::2], names[1::2], strict=True))
    listed = "".join(f"{name} = 1e-3\n" for name in names)
    text = f'kind = "fault-tree"\n[events]\n{listed}[gates]\ntop = "{pairs}"\n'
    return text, "top", -math.expm1(events // 2 * math.log1p(-1e-6))


def mixture(components):
    """Gaussians of equal weight, and their overlap density at a separation of 0."""
    sigmas = range(1, components + 1)
    listed = "".join(f'[[errors]]\nshape = "gaussian"\nweight = 1\nsigma = {s}\n' for s in sigmas)
    density = sum(1 / math.hypot(a, b) for a in sigmas for b in sigmas) / math.sqrt(2 * math.pi)
    text = f'kind = "overlap"\nseparation = 0\nweights = "normalise"\n{listed}'
    return text, "overlap_density", density / components**2


def file_to_value(path, text, output, expected):
    def job():
        assert math.isclose(float(airproof.evaluate(path)[output]), expected, rel_tol=1e-9)

    path.write_text(f"format = 1\n{text}")
    job()
    return job


def run():
    with tempfile.TemporaryDirectory() as folder:
        for make, size, what in ((fault_tree, 1000, "events"), (mixture, 100, "components")):
            jobs = [file_to_value(Path(folder, f"{n}.toml"), *make(n)) for n in (10 * size, size)]
            large, small = best_times(*jobs, repeats=2)
            work = f"File to value, {10 * size:,} {what}"
            yield Result(work, f"Ten times our own time on {size:,}", large, 10 * small)
    function = airproof.evaluator("shortle-zhang/five-miles", OUTPUT, NAMES)
    many = random_columns(10**7)
    few = [column[: 10**6] for column in many]
    assert (function(*many)[: 10**6] == function(*few)).all()
    large, small = best_times(lambda: function(*many), lambda: function(*few))
    yield Result("Variance, 1e7 points", "Ten times our own time on 1e6", large, 10 * small)
