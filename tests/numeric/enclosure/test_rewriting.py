from fractions import Fraction

from formula_model import formula_model
from hypothesis import given
from hypothesis import strategies as st

from airproof.numeric.enclosure.ranges import ProgramFunction
from airproof.numeric.enclosure.rewriting import gathered
from airproof.symbolic.arithmetic.balls import rational
from airproof.symbolic.program.balls import run_balls

FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "2", "(-1/3)", "0"]),
    lambda parts: st.builds("({} {} {})".format, parts, st.sampled_from("+-+-*"), parts),
    max_leaves=25,
)


def program(text):
    return formula_model(text, a=1, b=1).derive().program(["y"], ["a", "b"])


@given(st.lists(FORMULAS, min_size=4, max_size=4))
def test_gathering_changes_no_value(parts):
    original = program("{} - {} + {}*{}".format(*parts))
    point = [rational(Fraction(5, 7)), rational(Fraction(-11, 13))]
    assert run_balls(gathered(original), point, 64, 10**4) == run_balls(original, point, 64, 10**4)


def test_an_input_that_cancels_leaves_no_width():
    assert ProgramFunction(program("(a + 3) - (2*a - b) + a")).over([(None, None), (1, 1)]) == 4
