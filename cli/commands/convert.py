"""Write a fault tree as Open-PSA XML, for another tool such as SCRAM to check."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...numeric.fault_tree.subject import as_fault_tree
from ...symbolic.base.errors import InputError
from ...symbolic.inputs.files import replacing
from ...symbolic.open_psa.writer import open_psa_text
from ..options import add_model, chosen_model
from ..printing import print_json


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("-o", dest="file", type=Path, metavar="FILE", help="write this file")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(arguments: Namespace) -> int:
    derivation = as_fault_tree(chosen_model(arguments).derive())
    names = [output.name for output in derivation.select(arguments.output)]
    text = open_psa_text(derivation.model, names)
    if arguments.file:
        _write(arguments.file, text, arguments.force)
    if arguments.json:
        print_json({"file": str(arguments.file)} if arguments.file else {"xml": text})
    elif not arguments.file:
        # Whatever the terminal's encoding, ASCII is also the UTF-8 that the file declares.
        sys.stdout.write(text.encode("ascii", "xmlcharrefreplace").decode())
    return 0


def _write(path: Path, text: str, force: bool) -> None:
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: the file exists. Name another, or add --force.")
    with replacing(path) as draft:
        draft.write_bytes(text.encode())
