"""The verbs of the Python API that are for fault trees alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .api import Values, derive
from .proofs.subjects import Source, Subject

if TYPE_CHECKING:
    from .numeric.fault_tree.cut_sets import CutSets
    from .numeric.fault_tree.importance import Importance
    from .symbolic.fault_tree.derivation import FaultTreeDerivation


def cutsets(
    model: Subject | Source,
    values: Values = None,
    *,
    output: str | None = None,
    top: int = 20,
    digits: int = 6,
    cutoff: object = None,
    max_order: int | None = None,
) -> CutSets:
    """The minimal cut sets of one `output` of the fault tree `model`, with `values` set.

    All are counted. The `top` most probable are listed, with probabilities to `digits` digits.
    Sets less probable than `cutoff`, or of over `max_order` events, are left out and bounded.

    >>> airproof.cutsets("thipphavong/modes", output="N2").most_probable
    [CutSet(events=('L', 'Sd', 'Td'), probability=Value(1.25000e-1))]
    """
    from .numeric.fault_tree.cut_sets import cut_sets
    from .numeric.fault_tree.selection import selection

    tree = _tree(model, values, output)
    return cut_sets(*tree, top, digits, selection(*tree, cutoff, max_order))


def importance(
    model: Subject | Source,
    values: Values = None,
    *,
    output: str | None = None,
    digits: int = 6,
    top: int | None = None,
    cut_set_form: bool | None = None,
) -> list[Importance]:
    """Every event's importance measures for one `output` of the fault tree `model`.

    The most critical event comes first. `values` sets parameters; figures have `digits` digits.
    `top` keeps only so many events. Fussell-Vesely by cut sets is given where it is quick, unless
    `cut_set_form` says always or never.

    >>> airproof.importance("thipphavong/modes", output="nmac")[0].event
    'A'
    """
    from .numeric.fault_tree.importance import importance

    return importance(*_tree(model, values, output), digits, top, cut_set_form)


def _tree(
    model: Subject | Source, values: Values, output: str | None
) -> tuple[FaultTreeDerivation, str]:
    from .numeric.fault_tree.subject import as_fault_tree, sole_output

    derivation = as_fault_tree(derive(model, values))
    return derivation, sole_output(derivation, output)
