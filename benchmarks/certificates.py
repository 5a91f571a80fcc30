"""Certify the Aralia trees' values, and time the checker. Name trees, or leave them out for all."""

from __future__ import annotations

import sys
import time

import airproof
from airproof.proofs.checker.certificate import check
from airproof.proofs.fault_tree.checks import checks
from cases._aralia import is_available, path_of, quick_trees


def main() -> None:
    print("| Tree | Check | Status | Made in, s | Checked in, s |\n" + "|---" * 5 + "|")
    for tree in sys.argv[1:] or quick_trees():
        derivation, start = airproof.load(path_of(tree)).derive(), time.process_time()
        *_, found = checks(derivation, list(derivation.outputs))
        made = time.process_time()
        again = (
            f"{time.process_time() - made:.1f}"
            if found.certificate and check(found.certificate)
            else ""
        )
        print(
            f"| {tree} | {found.id} | {found.status} | {made - start:.1f} | {again} |", flush=True
        )


if __name__ == "__main__" and is_available():
    main()
