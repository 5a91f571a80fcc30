"""Fit parameters to data by maximum likelihood, with confidence limits for them and the outputs.

What is not given comes from the model's [fit] table.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...api import loaded_model
from ...fitting import fit
from ...numeric.fitting.estimates import Estimate
from ...numeric.fitting.fit import Fit, check_target
from ...symbolic.base.errors import InputError, quoted
from ..analysis_options import print_lines
from ..options import add_common, assignments
from ..printing import print_json, print_table

_DATA_OPTIONS = {
    "column": ("NAME", "the column of values, by its heading or its number"),
    "sheet": ("NAME", "the sheet of a workbook"),
    "unit": ("UNIT", "the unit of the data, unless it is in the heading or is the model's"),
    "rounded": ("STEP", "the values were rounded to this step"),
    "censored": ("LOW:HIGH", "a value at or past an end is known only to be there or further"),
    "truncated": ("LOW:HIGH", "only values in this range were recorded; an end may be left out"),
    "beyond": ("SIZE", "only values at least this far from 0 were recorded"),
    "total": ("N", "the number of all values, with those that were not recorded"),
    "decimal": ("MARK", "the decimal mark, where the file leaves that in doubt"),
    "encoding": ("NAME", "the file's encoding, where it is not UTF-8"),
}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="an overlap or formula model")
    add("data", nargs="*", metavar="DATA", help="CSV or XLSX files of values or counts")
    add("--free", nargs="+", action="extend", metavar="NAME", help="the parameters to fit")
    add("--variable", metavar="NAME", help="what the data are values of, if there are several")
    for name, (form, meaning) in _DATA_OPTIONS.items():
        add(f"--{name}", metavar=form, help=meaning)
    add("--absolute", action="store_const", const=True, help="the data are the values' sizes")
    add("--level", type=float, metavar="P", help="the confidence level (0.95)")
    add("-o", "--out", metavar="FILE", help="write the fitted model")
    add_common(parser)


def run(arguments: Namespace) -> int:
    model = loaded_model(arguments.model)
    if arguments.out:
        check_target(model, Path(arguments.out))
    options = {key: getattr(arguments, key) for key in (*_DATA_OPTIONS, "absolute")}
    options |= {key: _ends(key, options[key]) for key in ("censored", "truncated") if options[key]}
    found = fit(
        model,
        arguments.data or None,
        arguments.free and [name for text in arguments.free for name in text.split(",") if name],
        values=assignments(arguments.set),
        variable=arguments.variable,
        outputs=arguments.output,
        level=arguments.level,
        **options,
    )
    if not arguments.json:
        _print_fit(found)
    if arguments.out:
        found.save(arguments.out)
    if arguments.json:
        print_json(found.as_json())
    elif arguments.out:
        print_lines([f"Wrote {arguments.out}"])
    is_answered = found.assessment or not (model.goal and found.is_sound)
    wanted = {output.name for output in model.derive().select(arguments.output)}
    return 0 if found.outputs.keys() >= wanted and is_answered else 3


def _ends(key: str, text: str) -> list[str]:
    if text.count(":") != 1:
        raise InputError(f"--{key} {quoted(text)}: give LOW:HIGH, as in --{key}=-30:30 or :30.")
    low, high = text.split(":")
    return [low.strip() or "-inf", high.strip() or "inf"]


def _limits(found: Estimate) -> str:
    return "[{}, {}]".format(*found.figures()[1:]) if found.lower < found.upper else "not fitted"


def _print_fit(found: Fit) -> None:
    print_lines(f"{x.origin}: {x.form}." for data in found.data for x in data.samples)
    print(f"Log-likelihood {found.log_likelihood:.3f}. These are estimates, with no certain digit.")
    for title, estimates in (("parameter", found.parameters), ("output", found.outputs)):
        print()
        rows = [(name, x.figures()[0], _limits(x), x.unit.phrase) for name, x in estimates.items()]
        print_table((title, "estimate", f"{found.percent} limits", "unit"), rows)
    if lines := list(found.conclusions()):
        print_lines(["", *lines])
