"""Print the derivation of a model's outputs, step by step, or as stand-alone source code."""

from __future__ import annotations

import sys
import textwrap
from argparse import ArgumentParser, Namespace

from ...analysis import export
from ...numeric.analysis.leading_terms import leading_terms
from ...numeric.evaluate.run_form import rewritten_steps
from ...reports.content.derivation_lines import (
    FORMS,
    Lines,
    approximation_pieces,
    local_pieces,
    step_quantity,
)
from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.composition.parts import all_used_parts
from ...symbolic.derivation import Derivation
from ...symbolic.steps import Block, Listing, Rule, Step
from ..options import add_model, chosen_model
from ..printing import print_json, printable

_MAX_REWRITTEN = 50


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--format", choices=("text", "latex", "python", "c"), default="text")
    parser.add_argument(
        "--form",
        choices=FORMS,
        default=FORMS[0],
        help="as a paper would give it, with values; or as it is run (textbook)",
    )
    parser.add_argument(
        "--small",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="give the leading terms in these parameters, with their error",
    )
    parser.add_argument(
        "--order", type=int, metavar="K", help="up to this total degree (the lowest above 0)"
    )


def run(arguments: Namespace) -> int:
    if arguments.small:
        return _expand(arguments)
    if arguments.order is not None:
        raise InputError(
            "--order is that of the leading terms. Name their parameters with --small."
        )
    if arguments.format not in ("python", "c"):
        derivation = chosen_model(arguments).derive()
        wanted = [output.name for output in derivation.select(arguments.output)]
        derived = [name for name in wanted if _within_limits(derivation, name)]
        lines = Lines(derivation, derived, arguments.form)
        parts = all_used_parts(derivation, derived)
        used = [(part, Lines(part.derivation, part.outputs, arguments.form)) for part in parts]
        shown = derived[:_MAX_REWRITTEN] if arguments.form == "evaluation" else []
        rewritten = {name: steps for name in shown if (steps := rewritten_steps(derivation, name))}
        if arguments.json:
            inner = {part.name: _as_json(own) for part, own in used}
            texts = {name: {x.name: _text(x) for x in steps} for name, steps in rewritten.items()}
            more = {"uses": inner, "rewritten": texts}
            print_json(_as_json(lines) | {key: part for key, part in more.items() if part})
        else:
            for part, own in used:
                _print_lines(own, arguments.format == "latex", part.heading)
            _print_lines(lines, arguments.format == "latex", "The model itself." * bool(used))
            for steps in rewritten.values():
                _print_rewritten(steps, arguments.format == "latex")
        return 0 if derived == wanted else 3
    source = export(chosen_model(arguments), arguments.format, outputs=arguments.output)
    if arguments.json:
        print_json({"language": arguments.format, "source": source})
    else:
        print(source, end="")
    return 0


def _expand(arguments: Namespace) -> int:
    if arguments.format in ("python", "c"):
        raise InputError("Leading terms are given as text or LaTeX. Leave out --format or --small.")
    derivation, found, code = chosen_model(arguments).derive(), {}, 0
    for output in derivation.select(arguments.output):
        try:
            terms = leading_terms(derivation, output.name, arguments.small, arguments.order)
        except (LimitError, UndefinedError) as error:
            print(printable(f"airproof: {error}"), file=sys.stderr)
            code = max(code, error.exit_code)
            continue
        found[output.name] = terms.as_json()
        if arguments.json:
            continue
        error_text = (
            "none: the output is 0" if terms.relative_error is None else terms.relative_error
        )
        said = f"relative error at the model's values: {error_text}"
        if arguments.format == "latex":
            pieces = approximation_pieces(derivation, output.name, terms)
            print(f"\\[ {' '.join(pieces)} \\]\n% The {said}\n")
        else:
            print(printable(f"{output.name} ~ {terms.approximation}"), f"    {said}\n", sep="\n")
    if arguments.json:
        print_json({"outputs": found})
    return code


def _within_limits(derivation: Derivation, output: str) -> bool:
    try:
        derivation.steps(output)
    except LimitError as error:
        print(printable(f"airproof: {output}: {error}"), file=sys.stderr)
        return False
    return True


def _as_json(lines: Lines) -> dict[str, object]:
    steps = [
        {
            "names": step.names,
            "formula": _text(step),
            "latex": " ".join(lines.pieces(step)),
            "reason": step.reason,
            "in_unit": step_quantity(step, lines.model) or None,
            "values": [lines.value(name) or None for name in step.names],
            "given": list(map(str, step.given)) if isinstance(step, Step) else [],
        }
        for step in lines.steps
    ]
    rules = (line for line in lines.shown if isinstance(line, Rule))
    return {"steps": steps, "rules": [{"latex": x.latex, "reason": x.reason} for x in rules]}


def _print_lines(lines: Lines, latex: bool, heading: str = "") -> None:
    mark, reason = "% " if latex else "# ", None
    if heading:
        print(*(f"{mark}{text}\n" for text in textwrap.wrap(printable(heading), 98)), sep="")
    for line in lines.shown:
        said = line.caption if isinstance(line, Listing) else line.reason
        if said != reason:
            wrapped = textwrap.wrap(printable(reason := said), 98)
            print(*(f"{mark}{text}\n" for text in wrapped), sep="", end="")
        if isinstance(line, Listing):
            rows = [[x if isinstance(x, str) else lines.cell(x) for x in row] for row in line.rows]
            widths = [max(map(len, column)) for column in zip(line.header, *rows, strict=True)]
            for row in [line.header, *rows]:
                print(mark * latex + printable("  ".join(map(str.ljust, row, widths)).rstrip()))
            print()
        elif isinstance(line, Rule):
            print(
                f"\\[ {line.latex} \\]\n" if latex else f"{mark}  {line.text}\n" * bool(line.text)
            )
        elif latex:
            local = line.where if isinstance(line, Block) else ()
            for pieces in [lines.pieces(line), *(local_pieces(x, local) for x in local)]:
                print(f"\\[ {' '.join(pieces)} \\]\n")
        else:
            print("\n".join(map(printable, _equation(line, lines).split("\n"))), end="\n\n")


def _print_rewritten(steps: list[Step], latex: bool) -> None:
    for text in textwrap.wrap(printable(steps[0].reason), 98):
        print("%" if latex else "#", text)
    for step in steps:
        plain = printable(f"{step.name} = {step.formula}")
        print(f"\\[ {' '.join(local_pieces(step, steps))} \\]" if latex else plain, end="\n\n")


def _equation(step: Step | Block, lines: Lines) -> str:
    names = ", ".join(step.names)
    if quantity := step_quantity(step, lines.model):
        return f"{names} = {quantity}"
    text, value = f"{names} = {_text(step)}", lines.shown_value(step)
    notes = [f"= {value}"] * bool(value)
    for condition in step.given if isinstance(step, Step) else ():
        sign = {"==": "="}.get(getattr(condition, "rel_op", ""), getattr(condition, "rel_op", ""))
        said = f"{condition.lhs} {sign} {condition.rhs}" if sign else condition
        notes.append(f"{'the limit at' if sign == '=' else 'for'} {said}")
    return text + f"\n    {', '.join(notes)}" * bool(notes)


def _text(step: Step | Block) -> str:
    return str(step.formula) if isinstance(step, Step) else step.text
