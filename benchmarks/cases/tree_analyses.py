"""Many parameter sets, importance measures, and a small file from a cold start."""

from __future__ import annotations

import math
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import airproof
from airproof.numeric.evaluate.precise import Evaluation
from airproof.numeric.fault_tree.importance import importance
from harness import Result, best_times

from ._aralia import DATA, is_available, path_of, run_scram, timed

_MID_SIZE = ("baobab1", "baobab3", "das9601", "edfpa15p")
_SETS = 10_000
_DEVIATE = '<uniform-deviate><float value="0.005"/><float value="0.015"/></uniform-deviate>'


def _uncertainty(tree: str) -> tuple[float, float]:
    """From file to mean, with every event's probability drawn."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tree.xml")
        path.write_text(re.sub(r'<float value="0.01"\s*/>', _DEVIATE, path_of(tree).read_text()))
        start = time.process_time()
        (found,) = airproof.uncertainty(path, samples=_SETS, seed=1).values()
        ours = time.process_time() - start
        theirs, report = run_scram(path, "--uncertainty", "true", "--num-trials", str(_SETS))
    assert math.isclose(
        float(found.mean), float(re.findall('<mean value="(.*?)"', report)[0]), rel_tol=0.03
    )
    return ours, theirs


def _importance(tree: str) -> list[float]:
    """Both on diagrams that are already built."""
    derivation = airproof.derive(path_of(tree))
    (name,) = derivation.outputs
    top, first = float(Evaluation(derivation)[name]), importance(derivation, name, 10)[0]
    failed = float(airproof.evaluate(derivation.model, {first.event: 1})[name])
    assert math.isclose(float(first.raw), failed / top, rel_tol=1e-8)
    return best_times(
        lambda: importance(derivation, name, 6), lambda: Evaluation(derivation)[name], repeats=3
    )


def run() -> Iterator[Result]:
    if not is_available(scram=True):
        return
    # Loads the compiled kernel, which a process pays for once.
    _uncertainty("chinese")
    ours, theirs = map(sum, zip(*map(_uncertainty, _MID_SIZE), strict=True))
    yield Result(
        "10,000 parameter sets on 4 Aralia trees", "SCRAM's uncertainty analysis", ours, theirs, 5
    )
    ours, theirs = map(sum, zip(*map(_importance, _MID_SIZE), strict=True))
    yield Result(
        "All importance measures of those trees", "One evaluation of ours", ours, theirs, 0.2
    )
    command = [sys.executable, "-m", "airproof", "eval", DATA / "examples" / "theatre.xml"]
    assert "2.070000000e-3" in timed(command)[1]
    runs = [(timed(command)[0], timed([sys.executable, "-c", "import sympy"])[0]) for _ in range(5)]
    yield Result(
        "eval of a small Open-PSA file", "import sympy", *map(min, zip(*runs, strict=True)), 1
    )
