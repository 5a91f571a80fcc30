"""Run the checks of models, claims or studies."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from ...api import named_subjects, verify
from ...proofs.certificates import certificate_files, smt_files, write_files
from ...proofs.verdict import Verification
from ..options import add_subjects, assignments
from ..printing import print_checks, print_json


def configure(parser: ArgumentParser) -> None:
    add_subjects(parser)
    parser.add_argument("--certificates", metavar="DIR", help="write the certificates here")
    parser.add_argument("--smtlib", metavar="DIR", help="write the claims here as SMT-LIB")


def run(arguments: Namespace) -> int:
    subjects = named_subjects(arguments.subjects, assignments(arguments.set))
    checks = Verification(
        replace(check, id=f"{name}/{check.id}")
        for name, subject in subjects.items()
        for check in verify(subject, outputs=arguments.output)
    )
    if arguments.certificates:
        write_files(Path(arguments.certificates), certificate_files(checks))
    if arguments.smtlib:
        write_files(Path(arguments.smtlib), smt_files(subjects))
    if arguments.json:
        print_json(checks.as_json())
    else:
        print_checks(checks)
    return checks.exit_code
