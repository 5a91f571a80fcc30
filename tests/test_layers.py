"""Imports point one way: between layers, between the parts of a layer, and between files.

Imports within functions count, and so do those that are only for type checking.
"""

import ast
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import PurePosixPath

from support import ROOT

# Each layer's folders and loose files. A part imports only those that stand before it.
LAYERS = {
    "symbolic": """base arithmetic functions language program inputs distributions sympy_bridge
        model steps derivation textbook output_scope composition documents
        tables observations boolean fault_tree open_psa event_tree
        encounter overlap probability formula region loading claim""",
    "numeric": """method_choice balls floats llvm kernel_choice forms enclosure reductions
        evaluate analysis fitting export fault_tree""",
    "proofs": """verdict inputs twins agreement composition
        exponential_sums two_forms float_check checker
        prover simulation fault_tree event_tree encounter overlap region formula verification
        studies subjects certificates""",
    "reports": """content formats arguments sections kinds results pages processes folder
        writing comparison_report sweep_files display notebook""",
    "": "api analysis fault_trees fitting studies __init__",
    "cli": """streams printing options analysis_options outputs_in_turn showing_results
        tree_analysis starting commands main""",
}
PARTS = [f"{layer}/{part}".strip("/") for layer, text in LAYERS.items() for part in text.split()]
PARTS.append("__main__")
# `model.derive()` gives a Derivation, which holds its model. Only the annotation needs this.
ALLOWED = {("symbolic/model", "symbolic/derivation")}
KINDS = {"region", "fault_tree", "event_tree", "encounter", "overlap", "formula"}
# Open-PSA is a format of fault trees alone.
OF_A_KIND = {*KINDS, "open_psa", "kinds"}


def module(path):
    return PurePosixPath(path.relative_to(ROOT).as_posix()).with_suffix("")


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in (alias.name for alias in node.names):
                homes = (base / f"{name}.py", base / name / "__init__.py", base / "__init__.py")
                yield next((home for home in homes if home.exists()), base.with_suffix(".py"))
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [getattr(node, "module", ""), *(alias.name for alias in node.names)]
            assert not any(name.startswith("airproof") for name in names), f"{path}: not relative"


def sources():
    layers = (path for layer in LAYERS if layer for path in (ROOT / layer).rglob("*.py"))
    return [*ROOT.glob("*.py"), *layers]


@cache
def imports():
    pairs = {(module(path), module(other)) for path in sources() for other in imported(path)}
    assert len(pairs) > 1000
    return {pair for pair in pairs if tuple(map(str, pair)) not in ALLOWED}


def rank(name):
    part = "/".join(name.parts[:2])
    assert part in PARTS, f"give {part} its place in LAYERS"
    return PARTS.index(part)


def test_imports_point_downwards():
    assert sorted(f"{a} imports {b}" for a, b in imports() if rank(b) > rank(a)) == []


def test_no_files_import_each_other():
    order = TopologicalSorter()
    for pair in imports():
        order.add(*pair)
    order.prepare()


def _is_of_a_kind(name):
    return not KINDS.isdisjoint(name.parts[1:3] if "kinds" in name.parts else name.parts[1:2])


def test_general_code_knows_no_kind():
    general = [(a, b) for a, b in imports() if len(a.parts) > 1 and a.parts[1] not in OF_A_KIND]
    found = [(a, b) for a, b in general if a.parts[0] != "cli" and _is_of_a_kind(b)]
    assert found == []


def test_a_folder_is_small_enough_to_take_in():
    counts = Counter(path.parent for path in sources() if path.stem != "__init__")
    assert {folder: count for folder, count in counts.items() if count > 20} == {}


def test_the_manual_shows_every_folder():
    manual = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = {path.parent.name for path in sources() if path.parent != ROOT}
    assert {name for name in folders if f"{name}/`" not in manual} == set()
