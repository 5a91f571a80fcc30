"""How often the 95% limits of `airproof.fit` hold the truth, on simulated data.

The truth is a Gaussian core with a Laplace tail, and the risk is the overlap probability. Exits 1
if the upper limit holds the risk less often than 95%, by more than chance explains.
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np
from scipy.stats import binom

import airproof

CORE, SCALE = 1.0, 4.0
MODEL = {
    "kind": "overlap",
    "separation": 30,
    "width": 0.03,
    "errors": [
        {"shape": "gaussian", "weight": "1 - p", "sigma": "core"},
        {"shape": "laplace", "weight": "p", "scale": "tail"},
    ],
    "parameters": {"p": 0.01, "core": 2, "tail": 10},
}
RISK = "overlap_probability"


def drawn(random, count, p):
    tail = random.laplace(0, SCALE, count)
    return np.where(random.random(count) < p, tail, random.normal(0, CORE, count))


def with_counts(random, count, p):
    """A survey of the core, and a year's counts of large deviations."""
    total, sizes = 10**6, np.array([10, 20])
    bands = random.multinomial(total, -np.diff([1, *p * np.exp(-sizes / SCALE), 0]))
    beyond = {"beyond": sizes, "count": [bands[1:].sum(), bands[2]], "total": total}
    return [drawn(random, count, p), beyond]


def rounded(random, count, p):
    return {"values": drawn(random, count, p).round(), "rounded": 1}


# The data, their number, and the tail's weight.
CASES = {
    "many": (drawn, 2000, 0.05),
    "rounded": (rounded, 2000, 0.05),
    "counts": (with_counts, 500, 5e-4),
    "ten": (drawn, 1000, 0.01),
    "two": (drawn, 1000, 0.002),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--samples", type=int, default=300)
    arguments, model, is_low = parser.parse_args(), airproof.model(MODEL), False
    warnings.simplefilter("ignore", airproof.AirproofWarning)
    print("case      p      core   tail   risk   under upper  s a fit")
    for name in arguments.cases:
        make, count, p = CASES[name]
        truth = {"p": p, "core": CORE, "tail": SCALE}
        risk, held = float(airproof.evaluate(model, truth)[RISK]), []
        start = time.process_time()
        for seed in range(arguments.samples):
            data = make(np.random.default_rng(seed), count, p)
            found = airproof.fit(model, data, list(truth), outputs=RISK)
            limits = {**found.parameters, **found.outputs}
            inside = (
                limits[k].lower <= x <= limits[k].upper for k, x in (truth | {RISK: risk}).items()
            )
            held.append([*inside, risk <= limits[RISK].upper])
        seconds, hits = (time.process_time() - start) / len(held), np.sum(held, axis=0)
        is_low |= binom.cdf(hits[-1], len(held), 0.95) < 0.01
        shares = "  ".join(f"{hit / len(held):5.1%}" for hit in hits)
        print(f"{name:8}  {shares}        {seconds:.2f}", flush=True)
    return int(is_low)


if __name__ == "__main__":
    raise SystemExit(main())
