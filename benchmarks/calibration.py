"""How often the 95% interval of each sampler holds the exact value, over many seeds.

Every seed tunes its own sampler and stops by the usual rule. Exits 1 if a rate is too low.
"""

from __future__ import annotations

import argparse
import time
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases with these models or methods")
    parser.add_argument("--seeds", type=int, default=400)
    arguments = parser.parse_args()
    seeds, failed = arguments.seeds, False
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
