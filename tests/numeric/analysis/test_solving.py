from fractions import Fraction

import mpmath
import pytest
from formula_model import KINDS, example, formula_model
from hypothesis import given, settings
from hypothesis import strategies as st

import airproof
from airproof.analysis import solve
from support import DATA, assert_digits, loaded, run

REGION, OVERLAP = DATA / "region.toml", DATA / "overlap.toml"


def solved(text, low, high, target=0, **options):
    return solve(formula_model(text), "x", (low, high), target, **options)


@pytest.mark.parametrize(
    ("text", "low", "high", "target", "root"),
    [
        ("x^2", 0, 10, 2, lambda: mpmath.sqrt(2)),
        ("exp(-x)", 0, 10**6, "1e-1000", lambda: 1000 * mpmath.log(10)),
        ("x*exp(x)", -1, 50, 3, lambda: mpmath.lambertw(3)),
        ("x^3", 0, 1, "2e-600", lambda: mpmath.cbrt(2) * mpmath.mpf(10) ** -200),
        ("erfc(x)", -9, 9, 1.5, lambda: -mpmath.erfinv(0.5)),
        ("max(x, 3*x - 2*sqrt(2))", 0, 4, "sqrt(2)", lambda: mpmath.sqrt(2)),
        ("exp(-x/4)", 0, 96, "exp(-15)", lambda: mpmath.mpf(60)),
        ("erfc(x - 1e-9) - erfc(x + 1e-9)", 0, 30, "4e-9/sqrt(pi)/exp(9)", lambda: mpmath.mpf(3)),
    ],
)
def test_the_one_crossing_has_certain_digits(text, low, high, target, root):
    solution = solved(text, low, high, target, digits=15)
    assert solution.status == "unique"
    with mpmath.workdps(40):
        assert_digits(solution.value, mpmath.nstr(root(), 30), 15)


@settings(max_examples=15, deadline=None)
@given(st.lists(st.fractions(-5, 5, max_denominator=1000), min_size=1, max_size=4))
def test_every_root_of_a_polynomial_is_found(roots):
    solution = solved("*".join(f"(x - ({root}))" for root in roots), -5, 5, digits=6)
    assert [crossing.value.exact for crossing in solution.crossings] == sorted(set(roots))
    assert solution.status == ("unique" if len(set(roots)) == 1 else "several")


def test_one_of_several_crossings_is_not_the_answer():
    solution = solved("sin(x)", 1, 20, 0.5)
    assert solution.value is None and "value" not in solution.as_json()
    sixths = [round(float(c.value) * 6 / mpmath.pi) for c in solution.crossings]
    assert sixths == [5, 13, 17, 25, 29, 37]
    assert [c.direction for c in solution.crossings] == ["falling", "rising"] * 3


def test_a_spike_that_sampling_would_miss_is_found():
    solution = solved("exp(-((x - 37.123)/1e-7)^2)", 0, 100, 0.5, digits=12)
    assert [str(c) for c in solution.crossings] == ["37.1229999167", "37.1230000833"]


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [("1/x", -1, 1), ("1/(x - sqrt(2))", 0, 2), ("(x^2 - 2)^2", 0, 2), ("max(x - 1, 0)", 0, 2)],
)
def test_a_pole_a_graze_or_a_flat_part_is_undecided(text, low, high):
    solution = solved(text, low, high, digits=3)
    assert (solution.status, solution.crossings, solution.value) == ("undecided", (), None)


def test_a_floor_above_the_target_is_reported():
    solution = solved("exp(-x) + 1e-6", 0, 100, 1e-7)
    assert (solution.status, solution.levels_off, solution.unreachable) == ("none", True, True)
    assert str(solution.nearest.value) == "1.000e-6"
    too_short = solved("exp(-x)", 0, 10, 1e-7)
    assert (too_short.status, too_short.levels_off, too_short.unreachable) == ("none", False, False)


def test_a_wrong_route_makes_a_target_unreachable():
    wrong_route = '[[errors]]\nshape = "gaussian"\nweight = 1e-5\nsigma = 4\nmean = "S"\n'
    model = loaded(OVERLAP.read_text().replace('"1 - alpha"', '"1 - alpha - 1e-5"') + wrong_route)
    solution = solve(model, "S", (10, 2000), 1e-9, output="overlap_density")
    assert (solution.status, solution.levels_off, solution.unreachable) == ("none", True, True)
    floor = airproof.evaluate(model, {"S": 10**6}, digits=4)["overlap_density"]
    assert str(solution.nearest.value) == str(floor)


def test_a_mixture_of_both_shapes_is_solved_across_its_branches():
    shapes = ["laplace", "gaussian"] * 2
    errors = (
        f'{{ shape = "{s}", weight = 1e-{k}, sigma = {1 + 3 * k} }}' for k, s in enumerate(shapes)
    )
    head = 'format = 1\nkind = "overlap"\nseparation = "S"\nwidth = 0.03\nweights = "normalise"\n'
    model = loaded(f"{head}parameters.S = 1\nerrors = [{', '.join(errors)}]")
    root = solve(model, "S", (0, 200), 1e-8, output="overlap_probability").value
    found = airproof.evaluate(model, {"S": root.value})["overlap_probability"]
    assert float(found) == pytest.approx(1e-8, rel=1e-12)


def test_the_safe_stretch_is_rounded_inwards():
    over, under = solved("1/x", 1, 10, 0.3, digits=3).stretches
    assert (over.high, under.low, under.side) == ("3.33", "3.34", "under")


def test_a_step_gives_the_first_safe_multiple():
    (crossing,) = solved("1/x", 5, 100, 0.03, step=5).crossings
    assert (crossing.value.exact, crossing.lower, crossing.upper) == (35, 30, 35)


def test_a_count_is_searched_in_whole_numbers():
    rate = Fraction(1, 10**7) + (1 - Fraction(1, 10**6)) / 10**5
    n = solve(REGION, "n", (2, 10**9), 10**6, output="centralized.mean").value.exact
    assert n * (n - 1) / 2 * rate <= 10**6 < (n + 1) * n / 2 * rate


@pytest.mark.parametrize("system", ["centralized", "distributed"])
def test_a_count_that_sets_the_terms(system):
    output = f"{system}.p_multiple"
    n = solve(REGION, "n", (2, 14), 1e-7, output=output).value.exact
    at, above = (float(airproof.evaluate(REGION, {"n": k})[output]) for k in (n, n + 1))
    assert at <= 1e-7 < above


@pytest.mark.parametrize("kind", KINDS)
def test_solving_inverts_evaluation_for_every_kind(kind):
    output, name, low, high = KINDS[kind]
    chosen = (2 * Fraction(low) + Fraction(high)) / 3
    target = airproof.evaluate(example(kind), {name: chosen}, digits=30)[output]
    found = solve(example(kind), name, (low, high), target, output=output, digits=12)
    assert float(found.value) == pytest.approx(chosen, rel=1e-15)


def test_a_target_may_be_another_output():
    found = solve(REGION, "r", (0, 1), "distributed.mean", output="centralized.mean")
    assert found.value.exact == Fraction(1, 10**6)


def test_a_solve_table_gives_the_defaults(tmp_path):
    path = tmp_path / "tracks.toml"
    table = '[solve]\nparameter = "S"\nrange = [0, "200 km"]\noutput = "overlap_density"\n'
    path.write_text(f"{OVERLAP.read_text()}\n{table}target = 6.43966e-6\n")
    found = run("solve", path, "--json", "--digits", 5)
    assert (found.code, found.json["value"]) == (0, "6.0000e1")
    assert run("solve", path, "--target", "1e-30").code == 1


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("--target 1", 2, "needs a parameter"),
        ("--vary q=0:1", 2, "needs a parameter"),
        ("--vary qq=0:1 --target 1", 2, "Did you mean 'q'"),
        ("--vary q=0:2 --target 1", 2, "from 0 to 1"),
        ("--vary q=1:0 --target 1", 2, "lowest value first"),
        ("--vary q=1:1 --target 1", 2, "the same"),
        ("--vary q=0 --target 1", 2, "NAME=LOW:HIGH"),
        ("--vary q=0:1/0 --target 1", 2, "no usable value"),
        ("--vary q=0:1 --target nope", 2, "not defined"),
        ("--vary q=0:1 --target 1 --step 0", 2, "positive"),
        ("--vary n=2:9 --target 1 --step 0.5", 2, "whole"),
        ("--vary q=0:1 --target 1 --digits 0", 2, "digits"),
        ("--vary n=2:1e6 --target 1", 3, "own derivation"),
    ],
)
def test_bad_requests_are_refused(words, code, message):
    found = run("solve", REGION, "--output", "distributed.p_multiple", *words.split())
    assert found.code == code and message in found.err


def study(solve_key):
    text = f"""
        format = 1
        kind = "study"
        title = "Equal risk"
        models.tracks = {{ file = "tracks.toml", role = "auxiliary" }}
        [[comparisons]]
        id = "equal"
        title = "Equal risk"
        model = "tracks"
        value = "overlap_density"
        set = {{ alpha = 1 }}
        solve = {solve_key}
        with.baseline = {{ value = "overlap_density", set = {{ S = 45 }} }}
        published = "45.000000000"
    """
    (check,) = airproof.verify(loaded(text, tracks_toml=OVERLAP.read_text()))
    return check


def test_a_study_quantity_is_solved_against_another():
    check = study('{ parameter = "S", range = [10, 100], target = "baseline" }')
    assert (check.status, check.computed) == ("agrees", "4.50000e1")
    check = study('{ parameter = "S", range = [50, 100], target = "baseline" }')
    assert check.status == "undecided" and "does not cross" in check.evidence
