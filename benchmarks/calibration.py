"""How often the 95% interval of each sampler holds the exact value, over many seeds.

Every seed tunes its own sampler and stops by the usual rule. Exits 1 if a rate is too low.
"""

from __future__ import annotations

import argparse
import runpy
import tempfile
import time
import warnings
from pathlib import Path

from scipy.stats import binom

import airproof

DATA = Path(__file__).parent.parent / "tests" / "data"
BUSY = {"n": 10, "q": 0.1, "p1": 0.002}
WORN = {"lambda": 0.01, "mu1": 0.5, "mu2": 1, "mu3": 2.5}
# Model, output, method, parameters. Crude sampling needs events that it can see.
CASES = [
    ("region", "centralized.variance", "importance", {}),
    ("region", "distributed.p_at_least_10", "importance", {}),
    ("region", "variance_ratio", "importance", {}),
    ("region", "distributed.variance", "crude", BUSY),
    ("region", "distributed.p_multiple", "crude", BUSY),
    ("fault-tree", "unlocatable", "importance", {}),
    ("fault-tree", "unlocatable", "staged", {}),
    ("fault-tree", "unlocatable", "crude", {"transponder": 0.002}),
    ("two-modes", "top", "importance", {}),
    ("two-modes", "top", "staged", {"p": 0.05}),
    ("two-modes", "top", "crude", {"p": 0.35}),
    ("event-tree", "nmac", "importance", {}),
    ("event-tree", "nmac", "staged", {}),
    ("event-tree", "nmac", "crude", {"d": 0.85}),
    ("encounter", "collision", "importance", {}),
    ("encounter", "collision_cdet", "importance", {}),
    ("encounter", "collision", "staged", {}),
    ("encounter", "collision", "crude", WORN),
    ("overlap", "overlap_probability", "importance", {}),
    ("overlap", "encroachment", "importance", {}),
    ("overlap", "overlap_density", "crude", {"S": 20}),
    ("overlap", "encroachment", "crude", {"alpha": 0.02}),
]


def covered(name: str, output: str, method: str, values: dict[str, float], seeds: int) -> int:
    model = airproof.load(DATA / f"{name}.toml").with_values(values)
    exact = float(airproof.evaluate(model, outputs=output, digits=15)[output])
    estimates = (
        airproof.simulate(model, outputs=output, method=method, rel_error=0.1, seed=seed, workers=1)
        for seed in range(seeds)
    )
    return sum(found[output].lower <= exact <= found[output].upper for found in estimates)


def awkward(seeds: range) -> int:
    """Each seed makes another tree, with several unlike failure modes of about equal weight."""
    tree_of = runpy.run_path(str(DATA.parent / "awkward_trees.py"))["awkward_tree"]
    count, warned, worst, start = 0, 0, 0.0, time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            (path := Path(folder, f"{seed}.toml")).write_text(tree_of(seed), encoding="utf-8")
            model = airproof.load(path)
            exact = float(airproof.evaluate(model, digits=15)["top"])
            found = airproof.simulate(model, seed=seed, workers=1)["top"]
            count += found.lower <= exact <= found.upper
            warned += bool(found.warnings)
            worst = max(worst, abs(found.value / exact - 1))
    print(
        f"{count} of {len(seeds)} awkward trees are covered, and {warned} have a warning. The "
        f"worst error is {worst:.1%}. CPU: {time.process_time() - start:.0f} s."
    )
    return count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases with these models or methods")
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--trees", type=int, default=200, help="how many, in the case awkward")
    parser.add_argument("--first-tree", type=int, default=0, metavar="SEED")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", airproof.AirproofWarning)
    seeds, failed = arguments.seeds, False
    if set(arguments.words) <= {"awkward"}:
        trees = range(arguments.first_tree, arguments.first_tree + arguments.trees)
        failed = awkward(trees) < binom.ppf(0.005, len(trees), 0.95)
        if arguments.words:
            return int(failed)
    lowest, highest = binom.interval(1 - 0.01 / len(CASES), seeds, 0.95)
    print(f"A rate of 95% gives from {lowest:.0f} to {highest:.0f} of {seeds}.\n")
    print("| Model | Output | Method | Covered | Rate | CPU s |\n" + "|---" * 6 + "|")
    for name, output, method, values in CASES:
        if set(arguments.words) <= {name, method}:
            start = time.process_time()
            count = covered(name, output, method, values, seeds)
            cells = (count, f"{count / seeds:.1%}", f"{time.process_time() - start:.0f}")
            print("|", " | ".join(map(str, (name, output, method, *cells))), "|", flush=True)
            failed |= count < lowest
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
