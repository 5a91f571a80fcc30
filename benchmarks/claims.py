"""Decide true claims and their false twins: those of a file, or AIRPROOF_BENCHMARKS' claims.jsonl.

Each line has `name`, `claim`, `variables`, `assume` and `true`, and a twin's name ends in "-twin".
The claims of own-claims.jsonl are textbook results, and their truth is model-labelled.
"""

from __future__ import annotations

import json
import os
import statistics
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import airproof
from airproof.proofs.checker.algebra import PastLimit, Rejected
from airproof.proofs.checker.certificate import check
from airproof.symbolic.claim.model import claim_from


def proves(certificate: Any, row: dict[str, Any]) -> bool:
    """Whether the checker takes this evidence for that claim."""
    claim = claim_from(row["claim"], row["variables"], row["assume"], None, False, None)
    try:
        return bool(check({**certificate, "statement": claim.statement.as_json()}))
    except (Rejected, PastLimit):
        return False


def main(path: Path) -> int:
    rows = {row["name"]: row for row in map(json.loads, path.read_text().splitlines())}
    counts, seconds = Counter[str](), []
    for name, row in rows.items():
        start = time.process_time()
        found = airproof.prove(row["claim"], row["variables"], assume=row["assume"])
        taken, kind = time.process_time() - start, "true" if row["true"] else "false"
        counts[f"{kind}, {found.status}"] += 1
        counts["false, refuted with a certificate"] += not row["true"] and bool(found.certificate)
        if row["true"]:
            seconds.append(taken)
            if found.status == "proved" and found.certificate:
                counts["true, proved with a certificate"] += 1
                counts["twins that it fits"] += proves(found.certificate, rows[f"{name}-twin"])
        if taken > 5 or found.status != ("proved" if row["true"] else "refuted"):
            print(f"{name}: {found.status} in {taken:.1f} s. {found.evidence}", flush=True)
    print(*(f"{count} {what}" for what, count in sorted(counts.items())), sep="\n")
    quick = sum(taken <= 5 for taken in seconds)
    print(f"True claims: {quick} within 5 s of CPU time, median {statistics.median(seconds):.2f} s")
    return int(any(counts[x] for x in ("true, refuted", "false, proved", "twins that it fits")))


if __name__ == "__main__":
    shared = Path(os.environ.get("AIRPROOF_BENCHMARKS", ""), "claims.jsonl")
    if (source := Path(sys.argv[1]) if sys.argv[1:] else shared).is_file():
        raise SystemExit(main(source))
    print("Skipped: name a file of claims, or set AIRPROOF_BENCHMARKS.", file=sys.stderr)
