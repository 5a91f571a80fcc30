"""A drawn fault tree, read back, is the tree."""

from itertools import product

import airproof
from airproof.reports.content.drawings import picture
from airproof.reports.kinds.fault_tree_diagrams import tree_figures
from support import loaded

TREE = """
format = 1
kind = "fault-tree"
events = { A = 0.5, B = 0.5, C = 0.5, D = 0.5 }
[gates]
top = "g1 and (g2 or not g1 or g7) or atleast(2, A, g3, D xor B)"
g1 = "A or g2"
g2 = "B and g3"
g3 = "C or g4"
g4 = "g5 and D"
g5 = "g6 or A"
g6 = "g7"
g7 = "B and true"
"""


def nodes(tree):
    return [tree, *(node for part in tree.inputs for node in nodes(part))]


def test_the_figures_together_have_the_trees_probability():
    model = loaded(TREE)
    trees = [figure.drawing for figure in tree_figures({"top": "top"}, model.gates, most=9)]
    drawn = {x.label: x for tree in trees for x in nodes(tree) if x.inputs and x.label}

    def holds(node, state):
        inputs = [holds(x, state) for x in node.inputs]
        if node.symbol == "transfer":
            return holds(drawn[node.label], state)
        if "/" in node.mark:
            return sum(inputs) >= int(node.mark.split("/")[0])
        gates = {
            "and": all(inputs),
            "or": any(inputs),
            "xor": sum(inputs) % 2,
            "not": not any(inputs),
        }
        return bool(
            (gates | {"event": state.get(node.label), "house": node.mark == "1"})[node.symbol]
        )

    states = [dict(zip("ABCD", x, strict=True)) for x in product((0, 1), repeat=4)]
    exact = float(airproof.evaluate(model)["top"])
    assert len(trees) > 1 and sum(holds(trees[0], x) for x in states) / 16 == exact
    assert all(picture(tree, "svg").width <= 7 * 80 for tree in trees)
