"""Each layer imports only those below it."""

import ast

import pytest

from support import ROOT

LAYERS = ("symbolic", "numeric", "proofs", "reports", "cli")


def imported_parts(path):
    """The top-level names of airproof that a file imports."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) + 1 - node.level], *filter(None, [node.module])]
            yield from ([*base, alias.name][0].split(".")[0] for alias in node.names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [getattr(node, "module", ""), *(alias.name for alias in node.names)]
            assert not any(name.startswith("airproof") for name in names), f"{path}: not relative"


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_point_downwards(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    found = {(path, part) for path in (ROOT / layer).rglob("*.py") for part in imported_parts(path)}
    assert found
    assert {(path, part) for path, part in found if part not in allowed} == set()
