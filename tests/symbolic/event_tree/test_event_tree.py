import contextlib
import json
import pickle
import random
import re
from fractions import Fraction
from itertools import product
from math import prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import airproof
from airproof.symbolic.arithmetic.balls import as_fraction
from airproof.symbolic.base.errors import AirproofError, InputError, LimitError
from airproof.symbolic.event_tree import derivation as written
from airproof.symbolic.event_tree import recursion
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.steps import Block, Step
from support import DATA, assert_digits, loaded

HEAD = 'format = 1\nkind = "event-tree"\n'
EVENTS = "[events]\nx = 0.1\ny = 0.2\n"


def tree(rows, start=("a", 2), more="", **files):
    text = f"start = {json.dumps(start)}\ntransitions = {json.dumps(rows)}\n{more}"
    return loaded(HEAD + text, **files)


def exact(model, *names):
    derivation = model.derive()
    names = [output.name for output in derivation.select(names or None)]
    found = run_balls(derivation.program(names), (), 64, 10**6)
    return dict(zip(names, map(as_fraction, found), strict=True))


def test_reference_values():
    found = airproof.evaluate(airproof.load(DATA / "event-tree.toml"), digits=30)
    assert list(found) == ["resolved", "nmac"]
    assert_digits(found["resolved"], "9.998609766614768726928e-1", 30)
    assert_digits(found["nmac"], "1.390233385231273072e-4", 30)


def test_a_small_tree_is_written_out_and_has_a_closed_form():
    derivation = pickle.loads(pickle.dumps(airproof.load(DATA / "event-tree.toml"))).derive()
    assert sum(isinstance(step, Step) for step in derivation.steps("nmac")) == 8
    formula = derivation.formula("nmac")
    assert formula.subs({"d": 0, "transponder": 0, "tcas": 0}).expand() * 10 == 3


def random_tree(seed):
    """Rows as (from, to, probability, truth function), between the nodes 0 to 7."""
    rng = random.Random(seed)
    chances = {name: Fraction(rng.randint(1, 9), 10) for name in "uvwxy"}
    rows = []
    for node in range(6):
        condition = " ".join(
            rng.choice(options)
            for options in (["", "not"], "uvwxy", ["and", "or"], ["", "not"], "uvwxy")
        )
        for when in rng.choice([["True"], [condition, f"not ({condition})"]]):
            share = Fraction(rng.randint(0, 4), 4)
            rows += [(node, rng.randint(node + 1, 7), p, when.strip()) for p in (share, 1 - share)]
    return chances, rows


def pair_of(node):
    return (["a", "b", "a", "c", "b", "a", "good", "bad"][node], 4 - node // 2)


def paths(rows, states, node=0):
    if node >= 6:
        yield [node], 1
    for source, target, chance, when in rows:
        if source == node and eval(when, {}, states):
            yield from (([node, *rest], chance * p) for rest, p in paths(rows, states, target))


@pytest.mark.parametrize("way", ["written", "program", "summed out"])
@pytest.mark.parametrize("seed", range(12))
def test_random_trees_against_every_path_in_every_state(seed, way, monkeypatch):
    if way == "program":
        monkeypatch.setattr(written, "MAX_WRITTEN_FLOWS", 0)
    if way == "summed out":
        monkeypatch.setattr(recursion, "_FEW_CASES", 0)
    chances, rows = random_tree(seed)
    model = tree(
        [[*pair_of(a), *pair_of(b), str(p), when] for a, b, p, when in rows],
        pair_of(0),
        "[events]\n" + "".join(f'{name} = "{p}"\n' for name, p in chances.items()),
    )
    found = exact(model, *model.tree.ends, "reached", "reached.a", "reached.b", "reached.c")
    expected = dict.fromkeys(found, 0)
    for truths in product((False, True), repeat=5):
        states = dict(zip(chances, truths, strict=True))
        weight = prod(p if states[name] else 1 - p for name, p in chances.items())
        for nodes, chance in paths(rows, states):
            visited = [pair_of(node) for node in nodes]
            names = {f"reached.{state}@{time}" for state, time in visited}
            names |= {f"reached.{state}" for state, _ in visited[:-1]} | {visited[-1][0]}
            for name in names if chance else ():
                expected[name] += weight * chance
    assert found == expected


def test_sixty_layers_that_share_a_component_need_no_list_of_their_joint_states():
    rows = []
    for k in range(60):
        down, after = f"shared or own{k}", ["a", k + 1] if k < 59 else ["lost", 60]
        rows += [["a", k, *after, 1, down], ["a", k, *after, 0.5, f"not ({down})"]]
        rows.append(["a", k, "saved", k, 0.5, f"not ({down})"])
    events = "[events]\nshared = 1e-30\n" + "".join(f"own{k} = 0.1\n" for k in range(60))
    shared = Fraction(1, 10**30)
    lost = exact(tree(rows, ("a", 0), events))["lost"]
    assert lost == shared + (1 - shared) * Fraction(55, 100) ** 60


RANGED = [
    ["a", "first to 1 by dt", "a", "t - dt", "t/10"],
    ["a", "first TO 1", "hit", "t", "1 - t/10"],
    ["a", "1 - dt", "missed", 0, 1],
]
RANGED_MORE = 'step = "dt"\n[parameters]\nfirst = 2\ndt = "half"\nhalf = 0.5\n'


def test_a_range_stands_for_a_row_at_each_time_and_its_parameters_are_structural():
    model = tree(RANGED, ("a", "first"), RANGED_MORE)
    assert exact(model)["missed"] == Fraction(3, 1000)
    assert exact(model.with_values({"half": 1, "first": 3}))["missed"] == Fraction(6, 1000)
    assert exact(model)["missed"] == Fraction(3, 1000)
    assert model.derive().structural("missed") == {"first", "dt", "half"}
    with pytest.raises(InputError, match="sets the number of terms"):
        model.derive().program(["missed"], ["half"])


def test_times_may_have_units_and_may_rise():
    rows = [
        ["a", "0 to 90 s by 30 s", "a", "t + 0.5", "exp(-rate*t)"],
        ["a", "0 to 1.5 by 0.5", "hit", "t", "-expm1(-rate*t)"],
        ["a", "2 min", "missed", 2, 1],
    ]
    model = tree(rows, ("a", 0), 'time_unit = "min"\n[parameters]\nrate = "60 /h"')
    assert_digits(airproof.evaluate(model)["missed"], "0.04978706837", 10)


def test_a_long_tree_is_one_program():
    rows = [["a", "2000 to 1 by 1", "a", "t - 1", "t/(t + 1)"], ["a", 0, "missed", 0, 1]]
    model = tree([*rows, ["a", "2000 to 1 by 1", "hit", "t", "1/(t + 1)"]], ("a", 2000))
    assert [type(step) for step in model.derive().steps()] == [Block]
    assert exact(model) == {"missed": Fraction(1, 2001), "hit": Fraction(2000, 2001)}


@pytest.mark.parametrize(
    ("table", "more"),
    [
        (
            "Transition from (state, time),,Transition to (state, time),,Transition\n"
            "Start State,Start Time,End State,End Time,Probability\n"
            "a,2,a,1.5,0.6\na,2,hit,1.5,0.4\na,1.5,a,1,0.7\na,1.5,hit,1,0.3\na,1,missed,1,1\n",
            "",
        ),
        (
            "from;at time;to;at time;probability;condition\na;2 to 1,5;a;t - 0,5;1 - t/5;\n"
            "a;2 to 1,5;hit;t;t/5;\na;1;missed;1;100%;X or not X\n",
            "step = 0.5\n[events]\nX = 0.5",
        ),
        (
            "From state (k),To state (l),Time advancement,Time prior to collision\n"
            "From,To,t_increment,p_at_2,p_at_1.5,p_at_1\n"
            "a,a,1,0.6,0.7,0\na,hit,1,0.4,0.3,\na,missed,0,0,,1\n",
            "",
        ),
        (
            "From,To,t_advancement,time,p\na,a,1,2 to 1.5,1 - t/5\na,hit,1,2 to 1.5,t/5\n"
            "a,missed,0,1,1\n",
            "step = 0.5",
        ),
    ],
    ids=["Figure 3", "ranges", "Figure A-2", "A-2 by formula"],
)
def test_tables(table, more):
    model = tree("rows.csv", more=more, rows_csv=table)
    assert exact(model) == {"hit": Fraction(58, 100), "missed": Fraction(42, 100)}


def test_rows_and_tables_mix_and_the_gates_may_come_from_a_table():
    model = tree(
        [["a", 2, "lost", 0, 1, "down"], "rows.csv"],
        more='table = "gates.csv"\nvalues = "probability"\nends = ["lost", "saved"]',
        rows_csv="from,from_time,to,to_time,p,when\na,2,saved,0,1,not down\n",
        gates_csv="id,name,type,parent_id,value\n1,down,0,,\n2,x,3,1,0.1\n3,y,3,1,0.2\n",
    )
    assert exact(model, "lost", "down") == {"lost": Fraction(1, 50), "down": Fraction(1, 50)}


def test_rows_need_sum_to_one_only_where_they_can_apply():
    rows = [
        ["a", 2, "b", 1, 1, "x and y"],
        ["a", 2, "good", 1, 1, "not (x and y)"],
        ["b", 1, "bad", 0, 1, "x"],
        ["b", 1, "b", 0, 0.3, "not y"],
        ["c", 1, "never", 0, 0.3],
    ]
    found = exact(tree(rows, more=EVENTS))
    assert found == {"good": Fraction(49, 50), "bad": Fraction(1, 50), "never": 0}


@pytest.mark.parametrize(
    ("rows", "more", "message"),
    [
        ([["a", 2, "z", 1, 0.9]], "", "is 0.9. The rows that leave (a, 2) must sum to 1"),
        (
            [["a", 2, "z", 1, 1, "x"], ["a", 2, "w", 1, 1, "y or not x"]],
            EVENTS,
            "is 2. The rows that leave (a, 2) when x and (y or not x) must",
        ),
        ([["a", 2, "z", 1, 1, "x"]], EVENTS, "no row leaves (a, 2) when not x"),
        ([["a", 2, "a", 1.5, 1]], "", "transitions[0]: (a, 1.5) is reached, but no row leaves it"),
        ([["a", 3, "z", 1, 1]], "", "start[1]: (a, 2) is reached, but no row leaves it"),
        (
            [["a", 2, "b", 2, 1], ["b", 2, "a", 2, 1, "x"]],
            EVENTS,
            "transitions[1]: this row closes a loop: (a, 2) -> (b, 2) -> (a, 2) when x",
        ),
        ([["a", 2, "z", 1, 1.5], ["a", 2, "w", 1, -0.5]], "", "must be from 0 to 1"),
        ([["a", 2, "z", 1]], "", "the row has 4 entries"),
        ([], "", "the list is empty"),
        ([["b", 2, "z", 1, 1]], "", "start[0]: 'a' is not known"),
        ([["a", 2, "A", 1, 1]], "", "differ only in case"),
        ([["a", 2, "z", 1, 1, "xx"]], EVENTS, "no event or gate 'xx'"),
        ([["a", 2, "x", 1, 1]], EVENTS, "'x' is an end state too"),
        ([["a", 2, "nmak", 1, 1]], 'ends = ["nmac"]', "Did you mean 'nmac'"),
        ([["a", 2, "z", 1, 1]], 'ends = ["z", "a"]', "'a' is no end state"),
        ([["a", "2 to 1", "z", 1, 1]], "", "the range has no step"),
        ([["a", "2 to 1 by 0.3", "z", 1, 1]], "", "steps of 0.3 do not lead from 2 to 1"),
        ([["a", "2 to 1 by 0", "z", 1, 1]], "", "Give a positive step"),
        ([["a", "2 to 1 by 1", "z", "t", 1]], "[parameters]\nt = 1", "t is a parameter too"),
        ([["a", 2, "z", "sqrt(2)", 1]], "", "not an exact fraction"),
        ([["a", 2, "z", "1/(t - 2)", 1]], "", "1/(t - 2) at t = 2"),
        ([["a", 2, "z", "30 s", 1]], "", "is a time, but a pure number is needed"),
        ([["a", 2, "z", 1, "1 min"]], 'time_unit = "min"', "but a pure number is needed"),
    ],
)
def test_refusals(rows, more, message):
    with pytest.raises(InputError, match=re.escape(message)):
        tree(rows, more=more)


def test_t_is_checked_only_at_the_times_of_its_row():
    assert exact(tree([["a", 2, "z", "1/(t - 1)", 1]]), "reached.z@1") == {"reached.z@1": 1}


def test_a_parameter_named_t_is_not_mistaken_for_a_table_s_time():
    table = "From,To,t_increment,p_at_2,p_at_1\na,a,1,1,\na,z,0,,1\n"
    with pytest.raises(InputError, match="t is a parameter too"):
        tree("rows.csv", more="[parameters]\nt = 2", rows_csv=table)


def test_a_set_value_is_checked_like_the_file():
    model = tree([["a", 2, "z", 1, "p"], ["a", 2, "w", 1, 0.5]], more="[parameters]\np = 0.5")
    with pytest.raises(InputError, match=r"is 0\.75"):
        model.with_values({"p": 0.25})


CELLS = st.sampled_from(
    ["a", "z", "", "x", "not x", "false", "t", "t - 1", "1/0", "2 to 0 by 1", "2 to to by", "1 s"]
) | st.sampled_from([0, 1, 2, 0.5, -1, True, [], {}])


@settings(max_examples=settings().max_examples * 4)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 5), CELLS), max_size=3))
def test_no_row_raises_anything_but_our_errors(changes):
    rows = [["a", 2, "a", 1, 1, "x"], ["a", 2, "z", 1, 1, "not x"], ["a", 1, "w", 0, 1, ""]]
    for row, column, cell in changes:
        rows[row][column] = cell
    with contextlib.suppress(AirproofError):
        assert sum(exact(tree(rows, more=EVENTS)).values()) == 1


def test_limits(monkeypatch):
    with pytest.raises(LimitError, match="2,000,000 transitions"):
        tree([["a", "2 to 0 by 1e-30", "z", 0, 1]])
    monkeypatch.setattr(recursion, "MAX_TERMS", 3)
    with pytest.raises(LimitError, match="terms"):
        exact(airproof.load(DATA / "event-tree.toml"))


@pytest.mark.parametrize("share", ["t/4", "t/(240 s)"])
def test_t_is_a_time_or_a_bare_number(share):
    rows = [["a", 1, "b", "t - 30 s", share], ["a", 1, "c", "t", f"1 - {share}"]]
    assert exact(tree(rows, ("a", 1), 'time_unit = "min"'))["b"] == Fraction(1, 4)
