"""Run benchmarks: all of `cases/`, or those named. Each checks its results before timing them."""

from __future__ import annotations

import argparse
import importlib
import os
import resource
import subprocess
import sys
from pathlib import Path

CASES = sorted(path.stem for path in (Path(__file__).parent / "cases").glob("[!_]*.py"))
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def run_here(case: str) -> None:
    for result in importlib.import_module(f"cases.{case}").run():
        usage = (resource.getrusage(w) for w in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        peak = max(used.ru_maxrss for used in usage) / (2**20 if sys.platform == "darwin" else 1024)
        target = ""
        if result.target is not None:
            target = f"{result.target:.3g}, {'met' if result.ratio >= result.target else 'missed'}"
        print(
            f"| {result.work} | {result.peer} | {result.ours:.3g} | {result.theirs:.3g} "
            f"| {result.ratio:.3g} | {target} | {peak:.0f} |",
            flush=True,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--here", choices=CASES, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.here:
        run_here(arguments.here)
        return 0
    print("| Work | Peer | Ours, s | Peer, s | Peer / ours | Target | Peak MB so far |")
    print("|---" * 7 + "|", flush=True)
    # A process each, so that one case's memory and caches do not count for the next.
    commands = ([sys.executable, __file__, "--here", case] for case in arguments.cases or CASES)
    return max(subprocess.call(command, env=os.environ | ONE_THREAD) for command in commands)


if __name__ == "__main__":
    raise SystemExit(main())
