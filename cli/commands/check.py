"""Re-check certificates with a small checker that shares no code with the prover."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...proofs.certificates import check_certificate
from ...symbolic.base.errors import InputError
from ..options import add_json
from ..printing import print_json, printable


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="CERTIFICATE", help="a file, or a folder of them"
    )
    add_json(parser)


def run(arguments: Namespace) -> int:
    results = {path: check_certificate(path) for name in arguments.paths for path in _files(name)}
    if arguments.json:
        listed = [
            {"file": str(path), "accepted": accepted, "statement" if accepted else "fault": lines}
            for path, (accepted, lines) in results.items()
        ]
        print_json({"certificates": listed})
    else:
        for path, (accepted, (first, *rest)) in results.items():
            print(printable(f"{path}: {'accepted' if accepted else 'REJECTED'}: {first}"))
            print(*(f"    {printable(line)}\n" for line in rest), sep="", end="")
    return 0 if all(accepted for accepted, _ in results.values()) else 1


def _files(name: str) -> list[Path]:
    found = sorted(Path(name).glob("*.json")) if Path(name).is_dir() else [Path(name)]
    if not found:
        raise InputError(f"{name}: the folder holds no .json file. Name a certificate.")
    return found
