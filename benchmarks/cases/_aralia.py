"""The Aralia trees and SCRAM, which AIRPROOF_OPEN_PSA and AIRPROOF_SCRAM name."""

from __future__ import annotations

import csv
import os
import resource
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

DATA = Path(os.environ.get("AIRPROOF_OPEN_PSA", ""))
SCRAM = os.environ.get("AIRPROOF_SCRAM") or shutil.which("scram") or ""


def is_available(*, scram: bool = False) -> bool:
    if not (DATA / "aralia.csv").is_file() or (scram and not SCRAM):
        print("Skipped: set AIRPROOF_OPEN_PSA and AIRPROOF_SCRAM.", file=sys.stderr)
        return False
    return True


def path_of(tree: str) -> Path:
    return DATA / "aralia" / f"{tree}.xml"


def quick_trees() -> list[str]:
    with (DATA / "aralia.csv").open() as stream:
        return [
            row["tree"]
            for row in csv.DictReader(stream)
            if row["tree"] not in ("das9701", "nus9601")
        ]


def timed(command: Sequence[str | Path], cpu_limit: int = 600) -> tuple[float, str]:
    """A child's CPU time and its output. It is stopped at the limit."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (cpu_limit, cpu_limit)),
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout


def run_scram(path: Path, *flags: str, cpu_limit: int = 600) -> tuple[float, str]:
    return timed(
        [SCRAM, "--bdd", "--probability", "true", "--limit-order", "1", *flags, path], cpu_limit
    )
