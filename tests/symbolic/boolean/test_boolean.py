"""Formulas, their rewriting and their diagrams, against enumeration."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from trees import tangle, trees

import airproof
from airproof import InputError, LimitError
from airproof.symbolic.arithmetic.balls import as_fraction, rational
from airproof.symbolic.base.errors import Place
from airproof.symbolic.boolean import construction, manager
from airproof.symbolic.boolean.formula import Connective, all_of, any_of, formula_text, negation
from airproof.symbolic.boolean.gates import Gates
from airproof.symbolic.boolean.joint import diagram_program, joint_probabilities
from airproof.symbolic.boolean.network import network_of
from airproof.symbolic.boolean.parser import parse_formula
from airproof.symbolic.boolean.variable_orders import candidate_orders
from airproof.symbolic.functions import Op
from airproof.symbolic.program.balls import run_balls
from support import loaded

NAMES = ("A", "B", "C", "défaut", "main pump", "or", "TIS-B", "1st")


def parsed(text):
    return parse_formula(text, NAMES, Place("model.toml", "gates.top"))


def exact(program, events, chances):
    inputs = [*(chances[e] for e in events), *(1 - chances[e] for e in events)]
    return [as_fraction(x) for x in run_balls(program, list(map(rational, inputs)), 64, 10**7)]


def joint(formulas, tree):
    found = joint_probabilities(formulas, Gates(tree.gates, {}))
    assert set(found.program.code[:, 0]) <= {Op.INPUT, Op.CONSTANT, Op.MUL, Op.DOT}
    return exact(found.program, found.events, tree.chances)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("A or B and not C", any_of(["A", all_of(["B", negation("C")])])),
        ("NOT A And (B XOR C)", all_of([negation("A"), Connective("xor", ("B", "C"))])),
        ("AtLeast(2, A, B or C, true)", Connective("atleast", ("A", any_of("BC"), True), 2)),
        ("de\u0301faut or 'main pump' or \"or\"", any_of(["défaut", "main pump", "or"])),
        ("\u201cmain pump\u201d and\nTIS-B and 1st", all_of(["main pump", "TIS-B", "1st"])),
    ],
)
def test_a_formula_is_read_and_written_back(text, formula):
    assert parsed(text) == formula
    assert parsed(formula_text(formula)) == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A or b", "character 6: there is no event or gate 'b'. Did you mean 'B'"),
        ("main pump or A", "has spaces in 'quotes'"),
        ("A & B", "Join names with and"),
        ("A or B xor C", "Add brackets"),
        ("atleast(3, A, B)", "3 of 2"),
        ("atleast(1.5, A, B)", "whole number"),
        ("(A or B", "never closed"),
        ("A and", "the text ends"),
        ("(" * 999 + "A", "nested over 50"),
    ],
)
def test_a_bad_formula_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


@given(trees())
@settings(max_examples=60)
def test_joint_probabilities_equal_enumeration(tree):
    formulas = ["top", negation("top"), all_of(["top", negation("g0")]), "g0", "e0", False]
    expected = [tree.weight(tree.failing_states(formula)) for formula in formulas]
    assert joint(formulas, tree) == expected
    assert joint(["top"], tree) == expected[:1]
    assert joint([negation("top")], tree) == expected[1:2]


@given(trees())
@settings(max_examples=25)
def test_evaluation_on_arrays_equals_evaluation_of_one_state(tree):
    numbers = np.arange(2 ** len(tree.chances))
    states = {event: numbers >> bit & 1 == 1 for bit, event in enumerate(tree.chances)}
    (found,) = Gates(tree.gates, {}).evaluate(["top"], states, len(numbers))
    failed = ({event for event in states if states[event][n]} for n in numbers)
    assert found.tolist() == [tree.holds("top", state) for state in failed]


def plain_probability(tree):
    """From one diagram, with no rewriting and no modules."""
    gates, events = Gates(tree.gates, {}), list(tree.chances)
    with manager.bdd_manager(events) as bdds:
        diagram = bdds.export(bdds.build(["top"], gates, bdds.variable))
    return exact(diagram_program(diagram, events), events, tree.chances)


@pytest.mark.parametrize("rank", range(0, 14, 3))
def test_every_order_gives_the_probability_of_the_unrewritten_tree(rank, monkeypatch):
    def chosen(module):
        orders = candidate_orders(module)
        return orders[rank % len(orders)]

    monkeypatch.setattr(construction, "largest_first", chosen)
    source = random.Random(rank)
    for operators in [("and", "or"), ("and", "or", "or", "atleast", "xor")] * 3:
        tree = tangle(source, source.randint(10, 40), source.randint(5, 22), operators)
        assert joint(["top"], tree) == plain_probability(tree)


def test_independent_parts_become_modules():
    pairs = [any_of([f"a{i}", all_of([f"b{i}", "shared"]), f"c{i}"]) for i in range(40)]
    network = network_of([all_of(pairs)], Gates({}, {}))
    assert len(network.modules) > 40
    assert len(network) < 5 * 40 + 10


def test_garbage_is_collected_before_the_last_budget_is_given_up(monkeypatch):
    tree = tangle(random.Random(5), 40, 90)
    expected, collections = joint(["top"], tree), []
    collect = manager.Manager.collect
    monkeypatch.setattr(manager.Manager, "collect", lambda self: collections.append(collect(self)))
    outcomes = set()
    for power in range(16, 40):
        monkeypatch.setattr(manager, "MAX_NODES", int(2 ** (power / 2)))
        collections.clear()
        try:
            assert joint(["top"], tree) == expected
        except LimitError as error:
            outcomes.add(str(error).split(" of ")[0])
        else:
            break
    assert outcomes == {"the decision diagram is over the limit"}
    assert collections


def test_a_wide_gate_needs_no_deep_diagram():
    count = 2 * manager.MAX_LEVELS
    found = joint_probabilities([all_of(f"e{i}" for i in range(count))], Gates({}, {}))
    chances = dict.fromkeys(found.events, Fraction(1)) | {"e7": Fraction(1, 3)}
    assert len(found.events) == count
    assert exact(found.program, found.events, chances) == [Fraction(1, 3)]


@pytest.mark.parametrize("count", [140, 300])
def test_wide_votes_that_exclude_each_other(count):
    names = [f"x{index}" for index in range(count)]
    events = "\n".join(f"events.{name} = 0.01" for name in names)
    every, even = (f"atleast(30, {', '.join(part)})" for part in (names, names[::2]))
    text = f'format = 1\nkind = "fault-tree"\n{events}\ngates.top = "(not {every}) and {even}"'
    assert airproof.evaluate(loaded(text))["top"].exact == 0
