"""python-flint has one precision for the process, which threads must not take from each other."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy
from flint import ctx
from formula_model import KINDS, example

import airproof


@pytest.fixture
def eager_switching():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def jobs():
    x = sympy.Symbol("x")
    cancelling = airproof.lambdify(x, sum(sympy.exp(k * x) - 1 - k * x for k in range(1, 60)))
    precise = airproof.evaluator(example("region"), "variance_gap", "q", digits=60)
    yield lambda: cancelling([1e-40] * 20).tolist()
    yield lambda: [value.as_json() for value in precise([0.1, 0.25, 1e-30])]
    yield lambda: airproof.prove("exp(x) > x + 1/2", {"x": "[-2, 2]"}).status
    yield lambda: airproof.prove("sin(x) < 0.999999", {"x": "[0, 2]"}).counterexample
    for kind, (output, *_) in KINDS.items():
        model = airproof.load(example(kind))
        yield lambda m=model, o=output: airproof.evaluate(m, digits=300)[o].as_json()


def test_threads_get_what_one_thread_gets_and_leave_the_precision(eager_switching):
    work, before = list(jobs()), (ctx.prec, ctx.cap)
    alone = [job() for job in work]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: job(), work * 6)) == alone * 6
    assert (ctx.prec, ctx.cap) == before


@pytest.mark.parametrize("bits", [10, 5000])
def test_the_callers_precision_changes_no_result(bits):
    work = list(jobs())
    usual = [job() for job in work]
    with ctx.workprec(bits):
        assert [job() for job in work] == usual
        assert ctx.prec == bits
