"""Every record's rules against mpmath and against each other. Registering one puts it here."""

import math
import random
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import acb, arb, arb_series, fmpq
from records import COUNT, ball_at, close, every, points, program_of, those

from airproof.numeric.evaluate.evaluator import ProgramEvaluator
from airproof.numeric.export import python
from airproof.numeric.floats.numpy_kernel import RULES
from airproof.proofs.checker import functions as checker
from airproof.symbolic.arithmetic.intervals import Interval
from airproof.symbolic.base.precision import working_precision
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.program.intervals import run_intervals
from airproof.symbolic.sympy_bridge.from_sympy import lower_formula
from airproof.symbolic.sympy_bridge.function_classes import sympy_function


@every
def test_the_ball_agrees_with_mpmath_and_sympy_reads_back(record):
    symbols = sympy.symbols(list(record.arguments), real=True)
    formula = sympy_function(record.name)(*symbols)
    builder = ProgramBuilder(record.arguments)
    back = builder.finish(
        [lower_formula(builder, formula, dict(zip(symbols, builder.inputs, strict=True)))]
    )
    for point in points(record):
        exact = list(map(sympy.Rational, point))
        if record.name == "within" and not point[1] <= point[0] <= point[2]:
            continue
        found = ball_at(program_of(record), point)
        assert close(ball_at(back, point), found)
        whole = record.name.startswith("binomial_")
        given = exact if whole else [sympy.Float(x, 120) for x in exact]
        plain = (
            record.written_out(sympy, *given)
            if record.written_out
            else formula.subs(zip(symbols, given, strict=True))
        )
        if record.name == "erfcinv":
            plain = sympy.erfinv(1 - given[0])
        if (expected := sympy.N(plain, 100, chop=False)) is sympy.nan:
            continue
        if record.name == "exp_divided2" and len(set(point)) < 3:
            continue
        assert not expected.atoms(sympy.Function)
        with working_precision(600):
            assert close(found, arb(str(sympy.re(expected)))), point


@every
def test_an_interval_holds_every_value_within_it(record):
    draw, program = random.Random(1), program_of(record)
    for point in points(record, wide=True):
        reaches = [[draw.choice((0, 0, 1e-9, 0.1, 3, math.inf)) for _ in range(2)] for _ in point]
        with working_precision(64):
            box = [
                Interval(arb(x - a), arb(x + b)) for x, (a, b) in zip(point, reaches, strict=True)
            ]
        (over,) = run_intervals(program, box)
        value = ball_at(program, point)
        assert not (value < over.low or value > over.high), (point, box)
        corner = [float(min(x.high, arb(50)) if x.low < 50 else x.low) for x in box]
        assert not over.defined or ball_at(program, corner).is_finite(), (corner, box)


@those(lambda f: f.ball and any(f.slopes) and f.name != "pack")
def test_a_derivative_agrees_with_differences(record):
    program, step, compared = program_of(record), Fraction(1, 2**60), 0
    for k, text in enumerate(record.slopes):
        for point in points(record)[: COUNT // 2] if text else ():
            if record.switch and ball_at(program_of(record, record.switch), point).contains(0):
                continue
            moved = (
                [Fraction(x) + side * step * (n == k) for n, x in enumerate(point)]
                for side in (1, -1)
            )
            above, below = (ball_at(program, x) for x in moved)
            slope = ball_at(program_of(record, text), point, 300)
            if above.is_finite() and below.is_finite() and slope.is_finite():
                with working_precision(600):
                    assert abs((above - below) * 2**59 - slope) < 1e-25 * (
                        abs(slope) + abs(above) + 1
                    ), point
                compared += 1
    assert compared


@those(lambda f: f.floats and f.arguments and f.name != "pack")
def test_a_float_is_within_its_bound(record):
    """Also when its operands are only near the true ones."""
    draw, program, useful = random.Random(2), program_of(record), 0
    for point in points(record, wide=True):
        for doubt in (0.0, 1e-15, 1e-8):
            errors = [abs(x) * doubt * draw.randrange(2) * (x != round(x)) for x in point]
            true = [
                Fraction(x) + Fraction(e) * draw.choice((1, -1))
                for x, e in zip(point, errors, strict=True)
            ]
            with np.errstate(all="ignore"):
                value, error = map(float, RULES[record.code](*np.array([point, errors]).T.ravel()))
            if error < math.inf and abs(value) < math.inf:
                with working_precision(600):
                    assert not abs(ball_at(program, true) - value) > error * (1 + 1e-6), (
                        point,
                        errors,
                    )
                useful += not doubt and error <= 1e-12 * abs(value)
    assert useful > len(points(record, wide=True)) / (10 if record.name == "binomial" else 2)


@those(lambda f: f.arguments)
def test_an_evaluator_is_right(record):
    program, chosen = program_of(record), points(record, wide=True)
    for point, found in zip(chosen, ProgramEvaluator(program)(*np.array(chosen).T), strict=True):
        assert found == pytest.approx(float(ball_at(program, point)), rel=1e-12, abs=1e-300), point


@those(lambda f: f.complex_ball and f.arguments)
def test_the_continuation_meets_the_function_and_is_holomorphic(record):
    for point in points(record):
        with working_precision(300):
            at = [acb(x, arb(0, 1e-40)) for x in point]
            if (found := record.continued(*at)).is_finite():
                assert found.overlaps(acb(ball_at(program_of(record), point))), point
            # Cauchy's mean over a circle, on which a cut would show.
            if record.continued(*at[:-1], at[-1] + acb(arb(0, 0.1), arb(0, 0.1))).is_finite():
                turns = (acb(fmpq(k, 8)).exp_pi_i() / 1024 for k in range(16))
                mean = sum(record.continued(*at[:-1], at[-1] + turn) for turn in turns) / 16
                assert not abs(mean - found) > 1e-10 * (1 + abs(found)), point


@those(lambda f: f.series and f.arguments)
def test_a_series_agrees_with_the_values_nearby(record):
    for point in points(record):
        with working_precision(300):
            found = record.series(*(arb_series([x, 1], prec=10) for x in point))
            near = sum(found[k] * arb(2) ** (-20 * k) for k in range(found.prec))
        if near.is_finite() and found.prec == 10:
            assert close(
                near,
                ball_at(program_of(record), [Fraction(x) + Fraction(1, 2**20) for x in point]),
                60,
            )


@those(lambda f: f.facts or (f.definition and f.ball))
def test_facts_and_definitions_are_true_and_known_to_the_checker(record):
    assert record.name in checker.FACTS or record.name in checker.DEFINITIONS
    own = [checker.DEFINITIONS.get(record.name), record.definition]
    stated = [
        *record.facts,
        *checker.FACTS.get(record.name, "_")[1:],
        *(f"y == {x}" for x in own if x),
    ]
    for left, operator, right in (re.split(" ([<>]=?|==) ", fact) for fact in stated):
        for point in points(record):
            gap = ball_at(program_of(record, f"{left} - ({right})"), point)
            broken = {
                ">": gap <= 0,
                ">=": gap < 0,
                "<": gap >= 0,
                "<=": gap > 0,
                "==": abs(gap) > 0,
            }
            assert not broken[operator] or (record.name == "power" and point[0] <= 0), point


@those(lambda f: f.ball and f.floats and (f.python or f.pointwise))
def test_exported_python_is_right(record):
    namespace = {"math": math}
    exec("\n".join(python.LANGUAGE.helpers([record.code])), namespace)
    function = eval(python.LANGUAGE.function(record.code), namespace)
    for point in points(record):
        expected = float(ball_at(program_of(record), point))
        if record.name != "besseli" or point[0] >= 0:
            assert function(*point) == pytest.approx(expected, rel=1e-11, abs=1e-14), point
