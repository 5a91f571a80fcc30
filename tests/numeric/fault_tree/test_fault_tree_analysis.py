"""Cut sets, approximations and importance measures, against enumeration in rationals."""

import math
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from trees import Tree, tangle, trees

from airproof import UndefinedError, load
from airproof.numeric.fault_tree import importance as importance_module
from airproof.numeric.fault_tree.approximations import approximations
from airproof.numeric.fault_tree.cut_sets import cut_sets
from airproof.numeric.fault_tree.importance import importance
from airproof.symbolic.boolean.formula import Connective, all_of, any_of


def assert_rounds_to(shown, true, digits):
    """Within half a unit of the last digit, and a hair more at a tie."""
    mantissa, _, exponent = str(shown).lower().partition("e")
    value = Fraction(mantissa) * Fraction(10) ** int(exponent or 0)
    assert abs(value - true) <= abs(value) * Fraction(500001, 10 ** (digits + 5))


def minimal(states):
    return {state for state in states if not any(other < state for other in states)}


@given(trees())
@settings(max_examples=50)
def test_cut_sets_and_approximations_equal_enumeration(tree):
    states, derivation = tree.failing_states(), tree.model.derive()
    chance = {cut: math.prod(tree.chances[e] for e in cut) for cut in minimal(states)}
    found = cut_sets(derivation, "top", 200, 6)
    assert sorted(map(sorted, chance)) == sorted(sorted(cut.events) for cut in found.most_probable)
    assert found.count == len(chance)
    assert found.by_order == {n: sum(len(c) == n for c in chance) for n in map(len, chance)}
    for cut, expected in zip(found.most_probable, sorted(chance.values())[::-1], strict=True):
        assert_rounds_to(cut.probability, chance[frozenset(cut.events)], 6)
        assert_rounds_to(cut.probability, expected, 6)
    assert found.coherent == all(s | {e} in states for s in states for e in tree.chances)

    exact, rare, upper, *truncated = approximations(derivation, "top", 2, 8)
    assert_rounds_to(exact.value, tree.weight(states), 8)
    assert_rounds_to(rare.value, sum(chance.values()), 8)
    assert_rounds_to(upper.value, 1 - math.prod(1 - p for p in chance.values()), 8)
    reached = set(tree.model.gates.events(["top"]))
    for most, row in enumerate(truncated, 1):
        kept = tree.weight([state for state in states if len(state & reached) <= most])
        assert_rounds_to(row.value.as_json()["value"], kept, 8)
        beyond = tree.weight([s for s in tree.failing_states(True) if len(s & reached) > most])
        assert (
            tree.weight(states) - kept
            <= beyond
            <= Fraction(str(row.bound))
            <= beyond * (1 + Fraction(1, 10**6))
        )
        if row.error and not row.error.is_zero_enclosure:
            assert_rounds_to(row.error, kept / tree.weight(states) - 1, 3)


def assert_importance(tree, digits):
    states, derivation = tree.failing_states(), tree.model.derive()
    top = tree.weight(states)
    if not top:
        with pytest.raises(UndefinedError):
            importance(derivation, "top", digits)
        return
    rows = importance(derivation, "top", digits)
    assert {row.event for row in rows} == set(tree.model.gates.events(["top"]))
    for row in rows:
        p = tree.chances[row.event]
        with_it, without = (tree.weight(states, **{row.event: state}) for state in (1, 0))
        b = with_it - without
        expected = [p, b, p * b / top, (top - without) / top, p * with_it / top, with_it / top]
        for shown, true in zip(row[1:], expected, strict=False):
            assert_rounds_to(shown, true, digits)
        if without:
            assert_rounds_to(row.rrw, top / without, digits)
        else:
            assert row.as_json()["rrw"] == "inf"


@given(trees())
@settings(max_examples=50)
def test_importance_equals_enumeration(tree):
    assert_importance(tree, 6)


def test_ordinary_trees_need_no_balls_and_many_digits_get_them(monkeypatch):
    tree = tangle(random.Random(3), 8, 9, ("and", "or", "xor", "atleast"))
    assert_importance(tree, 30)
    monkeypatch.delattr(importance_module, "_in_balls")
    assert_importance(tree, 6)


def test_cut_sets_are_counted_without_listing():
    chances = {f"e{i}_{j}": f"0.0{j + 1}" for i in range(40) for j in range(9)}
    top = all_of(any_of(f"e{i}_{j}" for j in range(9)) for i in range(40))
    found = cut_sets(Tree(chances, {"top": top}).model.derive(), "top", 2, 6)
    assert found.by_order == {40: 9**40}
    assert_rounds_to(found.most_probable[0].probability, Fraction(9, 100) ** 40, 6)
    assert_rounds_to(
        found.most_probable[1].probability, Fraction(9, 100) ** 39 * Fraction(8, 100), 6
    )


@pytest.mark.parametrize("chance", ["1e-40", "0.02", "0.3", "0.99"])
def test_the_upper_bound_over_more_sets_than_are_listed(chance):
    events = {f"e{i}": chance for i in range(16)}
    tree = Tree(events, {"top": Connective("atleast", tuple(events), 3)})
    upper = approximations(tree.model.derive(), "top", 0, 12)[2]
    assert_rounds_to(upper.value, 1 - (1 - Fraction(chance) ** 3) ** math.comb(16, 3), 12)


@pytest.mark.parametrize(
    ("chance", "digits", "expected"),
    [
        ("0.25 + 1e-60", 1, "3e-2"),
        ("0.25 - 1e-60", 1, "2e-2"),
        ("0.25", 1, "2e-2"),
        ("0.35", 1, "4e-2"),
        ("0.125 + exp(-200)", 2, "1.3e-2"),
    ],
)
def test_a_cut_set_near_a_tie_is_rounded_the_right_way(tmp_path, chance, digits, expected):
    path = tmp_path / "tie.toml"
    path.write_text(
        'format = 1\nkind = "fault-tree"\n'
        f'[events]\na = "{chance}"\nb = 0.1\n[gates]\ntop = "a and b"\n'
    )
    (cut,) = cut_sets(load(path).derive(), "top", 1, digits).most_probable
    assert str(cut.probability) == expected
