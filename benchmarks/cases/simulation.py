"""CPU time to 5% relative error on a risk near 1e-8, beside crude sampling."""

from __future__ import annotations

import time
from collections.abc import Iterator

import airproof
from harness import Result

RELATIVE_ERROR = 0.05
CRUDE_TRIALS = 3_000_000
SCENARIO_4 = {"lambda": "1.67e-5", "mu1": 2, "mu2": 4, "mu3": 10}
MODELS = [("shortle-2012/aac", {}), ("noh/example", SCENARIO_4)]


def run() -> Iterator[Result]:
    for name, values in MODELS:
        model = airproof.load(name).with_values(values)
        exact = float(airproof.evaluate(model, outputs="collision")["collision"])
        # The first run pays for imports.
        timed(model, exact, method="crude", trials=1000)
        crude = timed(model, exact, method="crude", trials=CRUDE_TRIALS)
        needed = (1.96 / RELATIVE_ERROR) ** 2 * (1 - exact) / exact
        for method, target in (("importance", 10_000), ("staged", None)):
            yield Result(
                f"{name}, {exact:.2g} to 5% by {method} sampling, tuning included",
                f"crude sampling, extrapolated from {CRUDE_TRIALS / crude:.2g} trials a second",
                timed(model, exact, method=method, rel_error=RELATIVE_ERROR),
                crude * needed / CRUDE_TRIALS,
                target,
            )


def timed(model, exact: float, **options) -> float:
    start = time.process_time()
    found = airproof.simulate(model, outputs="collision", workers=1, **options)["collision"]
    spent = time.process_time() - start
    assert found.lower / 1.05 <= exact <= found.upper * 1.05, (found, exact)
    assert "trials" in options or found.stopped == "precision"
    return spent
