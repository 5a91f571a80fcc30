"""Choose the command, and turn errors into messages and exit codes."""

from __future__ import annotations

# Other imports wait for `main`, which catches Ctrl-C.
import sys
from typing import TYPE_CHECKING

from ..symbolic.base.version import VERSION

if TYPE_CHECKING:
    from argparse import ArgumentParser
    from collections.abc import Sequence

COMMANDS = {
    "report": "derive, verify and write a report; with no name, of all bundled studies",
    "eval": "print a model's outputs, with every digit certain",
    "derive": "print the derivation, or export it as Python or C",
    "verify": "run the checks of models, claims or studies",
    "check": "re-check certificates with the small independent checker",
    "simulate": "estimate outputs by Monte Carlo, with 95%% intervals",
    "uncertainty": "propagate the parameters' distributions to a mean and quantiles",
    "fit": "fit parameters to measured data, with confidence limits for the outputs",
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
    try:
        from .streams import guarded_output, unmasked_interrupts

        with unmasked_interrupts(), guarded_output():
            return _run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        return _failed("interrupted.", 130)
    except MemoryError:
        return _failed("out of memory. Use a smaller model, or fewer outputs.", 3)
    except BrokenPipeError:
        return _failed("the output was closed before all was written.", 141)
    except OSError as error:
        cause = error.strerror or error
        return _failed(f"{error.filename}: {cause}." if error.filename else f"{cause}.", 2)


def _run(words: list[str]) -> int:
    import gc
    import importlib
    from argparse import ArgumentParser

    if not words or words[0] not in COMMANDS:
        _overview().parse_args(words)
    from ..symbolic.base.errors import AirproofError
    from ..symbolic.base.progress import showing_progress
    from ..symbolic.base.warning import recording_warnings
    from ..symbolic.loading import reading_histograms
    from .printing import print_warning

    # A large model is millions of objects without cycles, which the collector would keep walking.
    gc.set_threshold(500_000, 20, 100)
    # Exact numbers within our limits can be longer than Python prints by default.
    sys.set_int_max_str_digits(100_000)
    command = importlib.import_module(f".commands.{words[0]}", __package__)
    parser = ArgumentParser(f"airproof {words[0]}", description=command.__doc__)
    command.configure(parser)
    arguments = parser.parse_intermixed_args(words[1:])
    try:
        with (
            showing_progress(sys.stderr),
            recording_warnings(print_warning),
            reading_histograms(getattr(arguments, "histogram", None)),
        ):
            return int(command.run(arguments))
    except AirproofError as error:
        return _failed(str(error), error.exit_code)


def _failed(message: str, code: int) -> int:
    from .streams import say

    say(f"airproof: {message}")
    return code


def _overview() -> ArgumentParser:
    from argparse import ArgumentParser

    parser = ArgumentParser(
        "airproof",
        description="Derive, evaluate and verify the mathematics of rare-event safety models.",
        epilog="Exit codes: 0 all as expected; 1 a check failed or a claim is refuted; "
        "2 bad input; 3 undecided, or past a limit.",
    )
    parser.add_argument("--version", action="version", version=f"airproof {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser
