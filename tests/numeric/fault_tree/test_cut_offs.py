"""Cut sets under limits, and Fussell-Vesely by cut sets, against every state of the events."""

import math
import random
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from trees import Tree, tangle, trees

import airproof
from airproof.numeric.fault_tree import importance, selection
from support import run

PLAIN = st.sampled_from(["0.1", "0.01", "0.3", "0.25", "0.9", "1e-3", "0", "1"])


def minimal(states):
    return {state for state in states if not any(other < state for other in states)}


def check_limits(tree, cutoff, order):
    states = tree.failing_states()
    kept = {
        cut
        for cut in minimal(states)
        if math.prod(tree.chances[e] for e in cut) >= Fraction(cutoff or 0)
        and (order is None or len(cut) <= order)
    }
    found = airproof.cutsets(tree.model, output="top", top=1000, cutoff=cutoff, max_order=order)
    assert {frozenset(cut.events) for cut in found.most_probable} == kept
    assert found.count == len(kept)
    missed = tree.weight(state for state in states if not any(cut <= state for cut in kept))
    assert missed <= Fraction(str(found.omitted)) <= tree.weight(states) * Fraction(10001, 10000)
    return found


@given(
    trees(PLAIN),
    st.sampled_from([None, "0.1", "0.01", "1e-3", "0.025", "1e-5", "1"]),
    st.integers(0, 4),
)
def test_the_sets_within_limits_and_the_bound_on_the_others(tree, cutoff, order):
    check_limits(tree, cutoff, None if cutoff and order == 4 else order)


@pytest.mark.parametrize("seed", range(12))
def test_pruning_a_diagram_loses_no_set_within_the_limits(seed, monkeypatch):
    monkeypatch.setattr(selection, "_MAX_UNPRUNED", 0)
    source = random.Random(seed)
    tree = tangle(source, 10, source.randint(4, 9), ("and", "or", "or", "xor"))
    for cutoff, order in ((None, 1), (None, 2), ("0.01", None), ("1e-3", 3)):
        check_limits(tree, cutoff, order)


@given(trees(PLAIN))
def test_fussell_vesely_by_cut_sets(tree):
    if not tree.weight(states := tree.failing_states()):
        return
    cuts, every = minimal(states), tree.failing_states(True)
    whole = tree.weight(s for s in every if any(cut <= s for cut in cuts))
    for row in airproof.importance(tree.model, output="top", digits=12):
        part = tree.weight(s for s in every if any(row.event in c and c <= s for c in cuts))
        assert float(row.fussell_vesely_cut_sets) == pytest.approx(part / whole, rel=1e-11, abs=0)


def test_bad_limits_are_refused():
    for flag in ("--cutoff=-1", "--cutoff=x", "--max-order=-1", "--max-nodes=5", "--workers=0"):
        assert run("cutsets", "thipphavong/modes", flag).code == 2


def test_certain_events_are_freed_a_few_at_a_time(monkeypatch):
    source = random.Random(3)
    tree = tangle(source, 12, 9, ("and", "or", "or", "xor"))
    tree = Tree(tree.texts | {f"e{i}": "01"[i % 2] for i in range(7)}, tree.gates)
    together = airproof.importance(tree.model, output="top")
    assert any(row.birnbaum for row in together if row.probability in (0, 1))
    monkeypatch.setattr(importance, "_CERTAIN_AT_ONCE", 2)
    assert airproof.importance(tree.model, output="top") == together
