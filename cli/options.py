"""The arguments that commands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable

from ..api import as_model
from ..proofs.subjects import load
from ..symbolic.base.errors import InputError, quoted
from ..symbolic.loading import HISTOGRAM_READINGS
from ..symbolic.model import Model


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model", nargs="+", metavar="MODEL", help="a path or bundled name; several for Open-PSA"
    )
    add_common(parser)


def add_subjects(parser: ArgumentParser) -> None:
    parser.add_argument(
        "subjects", nargs="*", metavar="NAME", help="models, claims or studies; all studies if none"
    )
    add_common(parser)


def add_common(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="set a parameter"
    )
    parser.add_argument("--output", action="append", metavar="NAME", help="use only this output")
    parser.add_argument(
        "--histogram",
        choices=HISTOGRAM_READINGS,
        help="what an Open-PSA bin holds: a weight, as in SCRAM, or a value, as in the standard",
    )
    add_json(parser)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, and nothing else")


def add_digits(parser: ArgumentParser, default: int = 10) -> None:
    parser.add_argument(
        "--digits", type=int, default=default, metavar="N", help=f"certain digits ({default})"
    )


def assignments(texts: Iterable[str], flag: str = "--set") -> dict[str, str]:
    """NAME=VALUE pairs; the last for a name counts."""
    found = {}
    for text in texts:
        name, sign, value = text.partition("=")
        if not (sign and name.strip() and value.strip()):
            raise InputError(f"{flag} {quoted(text)}: give NAME=VALUE.")
        found[name.strip()] = value.strip()
    return found


def chosen_model(arguments: Namespace) -> Model:
    return as_model(load(*arguments.model), assignments(arguments.set))
