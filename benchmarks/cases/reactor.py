"""The event trees of the generic pressurised water reactor: `eval` of each whole file."""

from __future__ import annotations

import json
import math
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from harness import Result

from ._aralia import DATA, SCRAM, is_available, path_of, run_scram, timed

_YARDSTICK, _PEER_LIMIT = "EQK-BIN1-4.xml", 60


def _ours(*words: str | Path) -> tuple[float, dict[str, dict[str, str]]]:
    """In a process of its own, with its start."""
    seconds, text = timed([sys.executable, "-m", "airproof", *words, "--json", "--workers", "1"])
    found = json.loads(text or "{}")
    assert "errors" not in found, words
    return seconds, found.get("outputs", {})


def run() -> Iterator[Result]:
    if not (is_available(scram=True) and (DATA / "pwr" / _YARDSTICK).is_file()):
        return
    runs = {path.name: _ours("eval", path) for path in sorted((DATA / "pwr").glob("*.xml"))}
    times = [seconds for seconds, outputs in runs.values() if outputs]
    theirs, text = run_scram(DATA / "pwr" / _YARDSTICK)
    seconds, outputs = runs[_YARDSTICK]
    sequences = list(ElementTree.fromstring(text).iter("sequence"))
    assert sequences
    for sequence in sequences:
        value = float(outputs[sequence.attrib["name"]]["value"])
        # SCRAM subtracts from 1 in floats, which costs a value near 1e-12 its fifth digit.
        assert math.isclose(value, float(sequence.attrib["value"]), rel_tol=1e-5, abs_tol=2**-53)
    yield Result(_YARDSTICK, "SCRAM", seconds, theirs, 1)
    peer = f"SCRAM on {_YARDSTICK}"
    yield Result(f"The median of {len(times)} files", peer, statistics.median(times), theirs, 1)
    yield Result("The slowest of them", peer, max(times), theirs, 1)
    seconds, found = _ours("cutsets", path_of("cea9601"), "--max-order", "4")
    theirs, text = timed(
        [SCRAM, "--bdd", "--probability", "true", "--limit-order", "4", path_of("cea9601")],
        _PEER_LIMIT,
    )
    assert f'products="{found["r1"]["count"]}"' in text
    yield Result("Cut sets of cea9601 up to order 4", "SCRAM", seconds, theirs)
