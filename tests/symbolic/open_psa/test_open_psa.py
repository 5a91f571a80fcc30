"""The constructs of the Open-PSA format, read and written back."""

import math
import pickle

import numpy as np
import pytest
from markup import EVENTS, TIME, A, B, C, define, event, rewritten, tag, top, tree
from scipy.linalg import expm
from trees import floats, from_xml

import airproof
from airproof import InputError
from airproof.numeric.fault_tree.approximations import approximations


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (tag("nand", A, B), 0.98),
        (tag("nor", A, B), 0.72),
        (tag("imply", A, B), 0.92),
        (tag("xor", A, B, C), 0.404),
        (tag("iff", A, B), 0.74),
        (tag("iff", A, B, C), 0.404),
        (tag("cardinality", A, B, C, min=1, max=2), 0.49),
        (tag("cardinality", A, B, C, min=0, max=0), 0.504),
        (tag("atleast", A, tag("not", B), C, min=2), 0.302),
        (tag("or", '<constant value="false"/>', '<event name="A" type="basic-event"/>'), 0.1),
    ],
)
def test_connectives(formula, expected):
    model = from_xml(tree(formula))
    assert floats(model) == floats(rewritten(model)) == {"top": pytest.approx(expected, rel=1e-15)}


def test_house_events_are_false_unless_set():
    houses = define("house-event", "off") + define("house-event", "on", '<constant value="true"/>')
    formula = tag(
        "or", tag("and", A, '<event name="on"/>'), tag("and", B, '<house-event name="off"/>')
    )
    assert floats(from_xml(tree(formula, EVENTS + houses))) == {"top": 0.1}


def test_a_private_name_hides_a_public_one_only_in_its_container():
    inner = define("gate", "g", A) + define("basic-event", "A", 0.5)
    model = tree(
        tag("and", A, '<gate name="T.K.g"/>'),
        EVENTS + define("component", "K", inner, role="private"),
    )
    assert top(model) == pytest.approx(0.05)
    assert top(model, {"T.K.A": 1}) == pytest.approx(0.1)
    with pytest.raises(InputError, match=r"needs its path, as in 'T\.K\.g'"):
        from_xml(model.replace("T.K.g", "g"))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("exponential", 1e-25, TIME), 8.76e-22),
        (tag("GLM", 0.1, 1e-3, 1e-2, 50), 1 / 11 + (0.1 - 1 / 11) * math.exp(-0.55)),
        (tag("GLM", 0.1, 0, 0, 50), 0.1),
        (tag("Weibull", 1e4, 1.5, 760, TIME), 1 - math.exp(-(0.8**1.5))),
        (tag("Weibull", 1e4, 1.5, 9000, TIME), 0),
        (tag("periodic-test", 1e-4, 720, 40, TIME), 1 - math.exp(-80e-4)),
        (tag("periodic-test", 1e-4, 730, 0, TIME), 1 - math.exp(-730e-4)),
        (tag("periodic-test", 1e-4, 730, 9000, TIME), 1 - math.exp(-0.876)),
        (tag("div", tag("sub", 9, 2, 1), 4, 5), 0.3),
        (
            tag("mean", tag("tan", 0.2), tag("sinh", 0.1), tag("log10", 2)),
            (math.tan(0.2) + math.sinh(0.1) + math.log10(2)) / 3,
        ),
        (tag("div", tag("tanh", 0.3), tag("cosh", "<pi/>")), math.tanh(0.3) / math.cosh(math.pi)),
        (
            tag(
                "div",
                tag("mod", 17, 5),
                tag("sub", tag("ceil", 7.5), tag("floor", tag("neg", tag("sqrt", 2)))),
            ),
            0.2,
        ),
        (tag("ite", tag("and", tag("leq", 1, 1), tag("not", tag("gt", 1, 1))), 0.1, 0.2), 0.1),
        (tag("ite", tag("or", tag("df", 1, 1), tag("lt", 2, 1), tag("geq", 1, 2)), 0.1, 0.2), 0.2),
        (tag("switch", *(tag("case", tag("eq", 3, n), n / 10) for n in range(9)), 1), 0.3),
        (tag("lognormal-deviate", 1e-3, 3, 0.95), 1e-3),
        (tag("lognormal-deviate", -5, 1), math.exp(-4.5)),
        (tag("mul", tag("beta-deviate", 1, 3), tag("gamma-deviate", 2, 0.1)), 0.05),
        (tag("add", tag("uniform-deviate", 0.1, 0.2), tag("normal-deviate", 0.3, 0.01)), 0.45),
        (tag("histogram", 0, tag("bin", 0.2, 0.75), tag("bin", 0.4, 0.25)), 0.15),
    ],
)
def test_expressions(expression, expected):
    model = from_xml(event(expression))
    assert floats(model)["top"] == pytest.approx(expected, rel=1e-13, abs=0)
    again = rewritten(model)
    assert floats(again) == floats(model)
    laws = (
        [p.distribution.form for p in m.parameters.values() if p.distribution]
        for m in (model, again)
    )
    assert sorted(next(laws)) == sorted(next(laws))


def markov_chain(rate, in_test, repair, tau, theta, gamma, pi, available, sigma, omega, time):
    """Working, failed, in repair; and during a test, working under test and failed under test."""

    def flow(state, duration, testing):
        rates = np.zeros((5, 5))
        rates[0, 1], rates[2, 0], rates[2, 1] = rate, repair * (1 - omega), repair * omega
        rates[3, 4] = in_test * testing
        return state @ expm((rates - np.diag(rates.sum(1))) * duration)

    state, now = flow(np.eye(5)[0], theta, False), theta
    while True:
        state = np.array([0, 0, state[2], state[0] * (1 - gamma), state[1] + state[0] * gamma])
        state = flow(state, min(pi, time - now), True)
        if time - now <= pi and pi:
            return 1 - state[0] - available * state[3]
        state = np.array(
            [
                state[0] + state[3],
                state[1] + state[4] * (1 - sigma),
                state[2] + state[4] * sigma,
                0,
                0,
            ]
        )
        state = flow(state, min(tau, time - now) - pi, False)
        if time - now < tau:
            return 1 - state[0]
        now += tau


@pytest.mark.parametrize("repair", [0.01, 2e-3])
def test_periodic_tests_follow_their_markov_chain(repair):
    times = [130, 215, 4321]
    short = from_xml(event(tag("periodic-test", 2e-3, repair, 100, 10, TIME)))
    expected = [markov_chain(2e-3, 0, repair, 100, 10, 0, 0, 1, 1, 0, time) for time in times]
    assert [floats(short, {"mission_time": t})["top"] for t in times] == pytest.approx(
        expected, rel=1e-11
    )
    assert airproof.evaluator(short, "top", "mission_time")(times) == pytest.approx(
        expected, rel=1e-11
    )
    arguments = (2e-3, 5e-3, repair, 100, 10, 0.02, 8, int(repair == 0.01), 0.9, 0.05)
    full = from_xml(event(tag("periodic-test", *arguments, TIME)))
    expected = [markov_chain(*arguments, time) for time in times]
    assert [floats(full, {"mission_time": t})["top"] for t in times] == pytest.approx(
        expected, rel=1e-11
    )


def test_the_mission_time_may_be_set_with_a_unit():
    model = event(tag("exponential", 1e-3, TIME))
    assert top(model, {"mission_time": "2 days"}) == pytest.approx(-math.expm1(-0.048))


def group(model, *factors):
    listed = tag("factors", *(tag("factor", factor) for factor in factors))
    return define(
        "CCF-group", "G", tag("members", A, B, C), tag("distribution", 0.1), listed, model=model
    )


@pytest.mark.parametrize(
    ("body", "shares"),
    [
        (group("beta-factor", 0.2), (0.8, 0, 0.2)),
        (group("MGL", 0.2, 0.3), (0.8, 0.2 * 0.7 / 2, 0.2 * 0.3)),
        (group("MGL", 0.2), (0.8, 0.1, 0)),
        (group("alpha-factor", 0.7, 0.2, 0.1), (0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4)),
        (group("phi-factor", 0.7, 0.2, 0.1), (0.7, 0.2, 0.1)),
    ],
)
def test_common_cause_models(body, shares):
    one, two, three = (1 - 0.1 * share for share in shares)
    both_work, one_works = one**2 * two**3 * three, one * two**2 * three
    assert top(tree(tag("and", A, B), body)) == pytest.approx(1 - 2 * one_works + both_work)


def test_substitutions_constrain_every_gate():
    exclusive = define(
        "substitution",
        "s",
        tag("hypothesis", tag("and", A, B)),
        tag("target", '<constant value="false"/>'),
    )
    recovery = define("substitution", "r", tag("hypothesis", A), tag("target", C))
    model = from_xml(tree(tag("or", A, B)) + exclusive + recovery)
    assert (
        floats(model)
        == floats(rewritten(model))
        == {"top": pytest.approx(0.9 * 0.2 + 0.1 * 0.8 * 0.3)}
    )


def fork(name, **paths):
    return tag(
        "fork",
        *(tag("path", body, state=state) for state, body in paths.items()),
        functional_event=name,
    )


def end(name):
    return f'<sequence name="{name}"/>'


SET_HOUSE = '<set-house-event name="h"><constant value="true"/></set-house-event>'
COLLECT_TOP = tag("collect-formula", '<gate name="top"/>')
EVENT_TREES = (
    define("initiating-event", "I", event_tree="E")
    + define("rule", "R", tag("if", '<test-functional-event name="F" state="bad"/>', SET_HOUSE))
    + define(
        "event-tree",
        "E",
        define("functional-event", "F"),
        define("sequence", "S"),
        define("sequence", "never"),
        define("sequence", "on", '<event-tree name="L"/>'),
        define("branch", "last", '<rule name="R"/>', COLLECT_TOP, end("S")),
        tag(
            "initial-state",
            fork(
                "F",
                good=tag("collect-formula", tag("not", C)) + '<branch name="last"/>',
                bad=tag("collect-formula", C) + '<branch name="last"/>',
                other=tag("collect-expression", 3) + end("on"),
            ),
        ),
    )
    + define(
        "event-tree",
        "L",
        define("sequence", "linked"),
        tag("initial-state", COLLECT_TOP, end("linked")),
    )
    + tree(
        tag("or", A, tag("and", B, '<house-event name="h"/>')), EVENTS + define("house-event", "h")
    )
)


def test_event_trees():
    model = pickle.loads(pickle.dumps(from_xml(EVENT_TREES)))
    expected = {"top": 0.1, "S": 0.7 * 0.1 + 0.3 * 0.28, "never": 0, "linked": 0.3}
    assert floats(model) == floats(rewritten(model)) == pytest.approx(expected)
    assert airproof.verify(model).find("enumeration").status == "agrees"


def test_a_sequence_of_two_initiating_events_is_named_by_each():
    found = floats(from_xml(EVENT_TREES + define("initiating-event", "J", B, event_tree="L")))
    assert (found["I.linked"], found["J.linked"]) == pytest.approx((0.3, 0.02))


@pytest.mark.parametrize("digits", [6, 30])
def test_the_analysis_of_a_sequence_includes_the_numbers_that_it_collects(digits):
    model, options = from_xml(EVENT_TREES), {"output": "linked", "digits": digits}
    (cut,) = airproof.cutsets(model, **options).most_probable
    (row, _) = airproof.importance(model, **options)
    values = [found.value for found in approximations(model.derive(), "linked", 2, digits)]
    assert list(map(float, [cut.probability, *values])) == [0.3, 0.3, 0.3, 0.3, 0.24, 0.3]
    assert (row.birnbaum, row.criticality, row.raw) == (3, 1, 10)


YEARLY = define("parameter", "rate", 0.1, unit="years-1")
ALIAS = define("parameter", "alias", '<parameter name="rate"/>')
LOOP = define("gate", "g", '<gate name="k"/>') + define("gate", "k", '<gate name="g"/>')


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (tree(A) + "\n" + define("extern-library", "x"), "line 4: .*library> is not supp"),
        (tree(tag("inhibit", A, B)), "line 2: <inhibit> is not supported"),
        (event('<extern-function name="f"/>'), "<extern-function> is not supported"),
        (
            tree(A)
            + define("substitution", "s", tag("hypothesis", A), tag("source", A), tag("target", B)),
            "<source>",
        ),
        (EVENT_TREES.replace("set-house-event", "set-gate"), "<set-gate> is not supported"),
        (
            EVENT_TREES.replace('event name="h"><c', 'event name="h" direction="both"><c'),
            "direction 'both'",
        ),
        (EVENT_TREES.replace(end("linked"), end("on")), "circular: L -> L"),
        (EVENT_TREES.replace(SET_HOUSE, '<rule name="R"/>'), "rules are circular"),
        (EVENT_TREES.replace('event name="F" state', 'event name="G" state'), "'G' is not defined"),
        (tree('<gate name="g"/>', LOOP), "circular: g -> k -> g"),
        (tree('<gate name="g"/>', define("gate", "g", A)), "'A' is not defined.*path is top -> g"),
        (tree(tag("priority-and", A, B)), "A priority-AND gate is dynamic"),
        (tree('<gate name="A"/>'), "is a basic-event, not a gate"),
        (tree(A, EVENTS + EVENTS), "'A' is already defined"),
        (tree(tag("atleast", A, B, min=3)), "min 3"),
        (tree(tag("not", A, B)), "holds 2 elements"),
        (tree(A).replace('name="top"', 'name="top" rol="private"'), "Did you mean 'role'"),
        (event("<float>0.1</float>"), "holds the text '0.1'"),
        (event("1,5E-3"), "'1,5E-3'. Give a number"),
        (event("NaN"), "Give a number"),
        (event(1.5), "from 0 to 1"),
        (event(tag("exponential", -1, 0)), "lambda of <exponential> must be 0 or more"),
        (event(tag("exponential", 1)), r"Give \(lambda, time\)"),
        (event(tag("exponential", '<parameter name="rate"/>', TIME), YEARLY), "hours and years-1"),
        (event(tag("exponential", '<parameter name="alias"/>', TIME), YEARLY + ALIAS), "years-1"),
        (tree(A, group("phi-factor", 0.5, 0.2, 0.1)), "must sum to 1"),
        (tree(A, group("MGL", 0.1, 0.2, 0.3)), "level 4"),
        (tree(A)[:-3], "not valid XML"),
        (tag("model-data", EVENTS), "no gate"),
    ],
)
def test_refusals(body, message):
    with pytest.raises(InputError, match=message):
        from_xml(body)


def test_a_parameter_in_years_is_never_set_in_hours():
    model = event(tag("exponential", '<parameter name="rate"/>', 2), YEARLY)
    assert top(model, {"rate": 0.5}) == pytest.approx(-math.expm1(-1))
    with pytest.raises(InputError, match=r"for rate: .* is a rate, but a pure number is needed"):
        top(model, {"rate": "0.5 /year"})
