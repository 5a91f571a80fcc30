"""The Aralia trees, from file to value, against SCRAM's probability alone."""

from __future__ import annotations

import math
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import airproof
from harness import Result

from ._aralia import is_available, path_of, quick_trees, run_scram


def _both(tree: str) -> tuple[float, float]:
    start = time.process_time()
    (value,) = airproof.evaluate(path_of(tree)).values()
    ours = time.process_time() - start
    theirs, report = run_scram(path_of(tree))
    assert math.isclose(
        float(value), float(re.findall('probability="(.*?)"', report)[0]), rel_tol=1e-5
    )
    return ours, theirs


def _without_repeats(tree: str, folder: Path) -> Path:
    """A copy in which no `and` or `or` has an argument twice, which SCRAM would refuse."""
    document = ElementTree.parse(path_of(tree))
    for gate in (*document.iter("and"), *document.iter("or")):
        gate[:] = {(part.tag, part.get("name", id(part))): part for part in gate}.values()
    document.write(folder / "tree.xml")
    return folder / "tree.xml"


def run() -> Iterator[Result]:
    if not is_available(scram=True):
        return
    # The first call does the imports.
    _both("chinese")
    ours, theirs = map(sum, zip(*map(_both, quick_trees()), strict=True))
    yield Result("The 41 quick Aralia trees", "SCRAM", ours, theirs, 2)
    more = _both("das9701")
    yield Result("Those and das9701", "SCRAM", ours + more[0], theirs + more[1], 2)
    start = time.process_time()
    lower, upper = map(float, airproof.evaluate(path_of("nus9601"), outputs="r1.bounds").values())
    ours = time.process_time() - start
    with tempfile.TemporaryDirectory() as folder:
        theirs, report = run_scram(_without_repeats("nus9601", Path(folder)), cpu_limit=60)
    assert "probability=" in report or theirs > 59, "SCRAM failed before its time was up."
    peer = "SCRAM" if "probability=" in report else "SCRAM, stopped unfinished"
    yield Result(f"nus9601, bounds {100 * (upper / lower - 1):.2g}% apart", peer, ours, theirs)
