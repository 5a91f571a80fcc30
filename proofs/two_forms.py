"""The form that is read against the form that is run, step by step.

A name that both forms define is a variable to all later steps of both. So if each such step is the
same function of those before it, the outputs are equal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ..symbolic.base.errors import LimitError
from ..symbolic.base.ordering import in_dependency_order
from ..symbolic.derivation import Derivation
from ..symbolic.functions import Op
from ..symbolic.program.balls import run_balls
from ..symbolic.program.builder import ProgramBuilder
from ..symbolic.program.program import Program
from ..symbolic.steps import Block, Step
from ..symbolic.textbook.book import Textbook
from ..symbolic.textbook.step_values import BITS, bits_for
from .agreement import Pairing, agreement
from .exponential_sums import is_zero
from .verdict import Check, Status

_ID, _TITLE = "two-forms", "The formulas as printed against those that are run"
_DIGITS = 20

Steps = Mapping[str, Step | Block]


def two_forms_checks(derivation: Derivation, outputs: Sequence[str]) -> Iterator[Check]:
    """None if the two are the same."""
    book = Textbook.of(derivation, [name for name in outputs if _is_derived(derivation, name)])
    run, read = (
        {n: step for step in steps for n in step.names} for steps in (book.run, book.steps)
    )
    shared = [name for name in read if name in run]
    changed = [name for name in shared if not _is_same(run[name], read[name])]
    pairings, unproved = [], []
    for name in changed:
        program = _both(name, run, read, set(shared))
        point = [book.values[used] for used in program.inputs]
        first, second, _ = program.outputs
        if is_zero(program.restricted(program.outputs[2:]), point):
            continue
        unproved.append(name)
        pairings.append(
            Pairing(
                name,
                *run_balls(program.restricted([first, second]), point, bits_for(program, 4 * BITS)),
            )
        )
    if unproved:
        method = "The rewritten steps were enclosed in both forms, at the model's values."
        if len(unproved) < len(changed):
            count = f"{len(changed) - len(unproved)} of the {len(changed)} rewritten steps"
            method = method.replace("The rewritten steps", f"Algebra shows {count} equal. The rest")
        yield agreement(_ID, _TITLE, pairings, method, _DIGITS)
    elif changed:
        count = (
            "the one rewritten step"
            if len(changed) == 1
            else f"each of {len(changed)} rewritten steps"
        )
        evidence = (
            f"For {count}, the difference of the two forms reduces to 0 in exact algebra. That "
            "holds wherever both have a value, and each branch is as at the model's values."
        )
        yield Check(_ID, _TITLE, Status.PROVED, evidence)


def _is_derived(derivation: Derivation, output: str) -> bool:
    try:
        derivation.steps(output)
    except LimitError:
        return False
    return True


def _is_same(run: Step | Block, read: Step | Block) -> bool:
    if isinstance(run, Block) and isinstance(read, Block):
        return run.program is read.program and run.arguments is read.arguments
    return isinstance(run, Step) and isinstance(read, Step) and run.definition is read.definition


def _both(name: str, run: Steps, read: Steps, shared: set[str]) -> Program:
    """The step in each form, and their difference, over the parameters and the shared names."""

    def behind(steps: Steps) -> list[Step | Block]:
        def own(step: Step | Block) -> list[Step | Block]:
            return [steps[used] for used in step.uses if used in steps and used not in shared]

        return in_dependency_order([steps[name]], own)

    sides = [(behind(steps), steps) for steps in (run, read)]
    given = {
        used: None
        for listed, steps in sides
        for step in listed
        for used in step.uses
        if used in shared or used not in steps
    }
    builder, found = ProgramBuilder(list(given)), []
    for listed, _ in sides:
        nodes = dict(zip(given, builder.inputs, strict=True))
        for step in listed:
            step.lower(builder, nodes)
            # A block may define shared names too, and those stay variables.
            nodes |= {k: x for k, x in zip(given, builder.inputs, strict=True) if k != name}
        found.append(nodes[name])
    return builder.finish([*found, builder.apply(Op.SUB, *found)])
