"""Choose the command, and turn errors into messages and exit codes."""

from __future__ import annotations

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

from .. import __version__

COMMANDS = {
    "report": "derive, verify and write a report; with no name, of all bundled studies",
    "eval": "print a model's outputs, with every digit certain",
    "derive": "print the derivation, or export it as Python or C",
    "verify": "run the checks of models, claims or studies",
    "check": "re-check certificates with the small independent checker",
    "simulate": "estimate outputs by Monte Carlo, with 95%% intervals",
    "uncertainty": "propagate the parameters' distributions to a mean and quantiles",
    "sensitivity": "rank the parameters by their effect on an output",
    "sweep": "evaluate over a grid of parameter values",
    "bounds": "bound an output over ranges of parameters",
    "solve": "find the parameter value at which an output meets a target",
    "compare": "set two designs side by side",
    "cutsets": "count and list a fault tree's minimal cut sets",
    "importance": "give the importance measures of a fault tree's events",
    "convert": "write a fault tree as Open-PSA XML",
    "list": "show the bundled studies and models",
    "new": "write a commented starter file, or a copy of a bundled one",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if not words or words[0] not in COMMANDS:
        _overview().parse_args(words)
    from ..symbolic.errors import AirproofError
    from ..symbolic.progress import showing_progress
    from ..symbolic.warning import recording_warnings
    from .printing import print_warning

    # A large model is millions of objects without cycles, which the collector would keep walking.
    gc.set_threshold(50_000, 20, 100)
    # Exact numbers within our limits can be longer than Python prints by default.
    sys.set_int_max_str_digits(100_000)
    command = importlib.import_module(f".commands.{words[0]}", __package__)
    parser = argparse.ArgumentParser(f"airproof {words[0]}", description=command.__doc__)
    command.configure(parser)
    try:
        with showing_progress(sys.stderr), recording_warnings(print_warning):
            code = int(command.run(parser.parse_intermixed_args(words[1:])))
        sys.stdout.flush()
    except AirproofError as error:
        print(f"airproof: {error}", file=sys.stderr)
        return error.exit_code
    except MemoryError:
        print("airproof: out of memory. Use a smaller model, or fewer outputs.", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        print("airproof: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python flushes once more at exit, which would fail in the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return code


def _overview() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "airproof",
        description="Derive, evaluate and verify the mathematics of rare-event safety models.",
        epilog="Exit codes: 0 all as expected; 1 a check failed or a claim is refuted; "
        "2 bad input; 3 undecided, or past a limit.",
    )
    parser.add_argument("--version", action="version", version=f"airproof {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser
