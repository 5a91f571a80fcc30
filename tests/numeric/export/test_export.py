"""Exported code is run and compiled, and held to the enclosures and to its own stated accuracy."""

import ctypes
import math
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from formula_model import COMPUTED, KINDS, example, formula_model, single

import airproof
from airproof.analysis import export
from airproof.numeric.export.statements import OPERATORS
from airproof.symbolic.functions import ARITY, BY_CODE, Op
from airproof.symbolic.program.builder import ProgramBuilder
from support import loaded, run


def python_functions(source, folder):
    namespace = {}
    exec(compile(source, "exported.py", "exec"), namespace)
    return lambda name, /, **values: namespace[name](**values)


def c_functions(source, folder):
    if not shutil.which("cc"):
        pytest.skip("no C compiler")
    (folder / "model.c").write_text(source, encoding="utf-8")
    flags = "-std=c99 -Wall -Wextra -Werror -pedantic -O1 -shared -fPIC -o model.so model.c -lm"
    subprocess.run(["cc", *flags.split()], cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "model.so"))

    class Parameters(ctypes.Structure):
        _fields_ = [(name, ctypes.c_double) for name in re.findall(r"\n    p\.(\w+) = ", source)]

    def call(name, /, **values):
        library.default_parameters.restype = Parameters
        parameters, function = library.default_parameters(), getattr(library, name)
        for key, value in values.items():
            setattr(parameters, key, value)
        function.restype = ctypes.c_double
        return function(parameters)

    return call


@pytest.fixture(params=["python", "c"])
def exported(request, tmp_path):
    def build(model):
        source = export(model, request.param)
        return source, {"python": python_functions, "c": c_functions}[request.param](
            source, tmp_path
        )

    return build


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_keeps_its_stated_accuracy(kind, exported):
    model = airproof.load(example(kind))
    source, call = exported(model)
    stated = re.findall(r"relative error is under (\S+)\.", source)
    for (name, value), bound in zip(
        airproof.evaluate(model, digits=30).items(), stated, strict=True
    ):
        with mpmath.workdps(40):
            assert abs(call(name.replace(".", "_")) / value.value - 1) < float(bound) < 1e-11
    output, name, *ends = KINDS[kind]
    for end in ends:
        expected = float(airproof.evaluate(model, {name: end}, digits=17)[output])
        assert call(output.replace(".", "_"), **{name: float(end)}) == pytest.approx(
            expected, 1e-12, 0
        )


EXPORTED = [op for op in COMPUTED if BY_CODE[op].c or op in (*OPERATORS, Op.SELECT)]
POINTS = {
    Op.BINOMIAL: [(50, 47), (-3, 2), (2, 5)],
    Op.BINOMIAL_PMF: [(2, 10**9, 1e-12), (300, 1000, 0.3), (0, 5, 0), (6, 5, 0.5)],
    Op.BINOMIAL_TAIL: [(2, 10**9, 1e-12), (3, 40, 0.5), (0, 5, 0.1), (2, 5, 1)],
    Op.EXPREL: [(0,), (-1e-9,)],
    Op.ERFCX: [(24.9,), (1e4,), (-3,)],
    Op.ERF_WINDOW: [(5, 1e-9), (-5, 0.04), (-9, 2)],
    Op.EXP_DIVIDED: [(-1, -1), (-700, 0)],
    Op.EXP_DIVIDED2: [(-1, -1, -1), (0, -1e-9, -2e-9), (-9, 0, -3)],
    Op.SELECT: [(0, 1, 2)],
}


def test_every_operation(exported):
    builder = ProgramBuilder(["which", *"abcd"])
    which, *operands = builder.inputs
    result = builder.zero
    for op in EXPORTED:
        test = builder.apply(Op.SUB, which, builder.constant(op - 1))
        result = builder.apply(Op.SELECT, test, builder.apply(op, *operands[: ARITY[op]]), result)
    _, call = exported(formula_model(builder.finish([result]), which=3, a=1, b=1, c=1, d=1))
    for op in EXPORTED:
        usual = (
            []
            if BY_CODE[op].name.startswith("binomial_")
            else [(1.7 if op == Op.ACOSH else 0.7, 1.9, -0.3, 2.5)]
        )
        for point in usual + POINTS.get(op, []):
            values = dict(zip("abcd", map(float, point), strict=False))
            model = formula_model(single(op), **{k: Fraction(v) for k, v in values.items()})
            expected = float(airproof.evaluate(model, digits=17)["y"])
            assert call("y", which=int(op), **values) == pytest.approx(expected, 2e-13, 0), op


def test_a_function_that_the_language_lacks_is_named():
    with pytest.raises(airproof.LimitError, match="C's standard library has no gammainc"):
        airproof.export(formula_model("gammainc(a, 2)", a=3), "c")


@pytest.mark.parametrize("text", ["1 - exp(-x*n)", "1 - (1 - x)^n", "1 - (1 - x)*(1 - n*x)"])
def test_what_is_typed_is_rewritten_and_keeps_its_domain(exported, text):
    model = formula_model(text, x="1e-14", n="2.5")
    _, call = exported(model)
    for x in (1e-14, 0.3, 1.0):
        true = float(airproof.evaluate(model, {"x": x}, digits=20)["y"])
        assert call("y", x=x) == pytest.approx(true, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "part"),
    [("1 - exp(-x*t)", "expm1"), ("1 - exp(-x)*(1 + x)", "exp_from2"), ("x*t", "")],
)
def test_derive_shows_the_form_that_is_run(tmp_path, text, part):
    file = tmp_path / "model.toml"
    file.write_text(
        f'format = 1\nkind = "formula"\nparameters = {{x = 1e-9, t = 2}}\noutputs.y = "{text}"'
    )
    shown = run("derive", file, "--form", "evaluation").out.partition("this equal form")[2]
    assert part in shown
    assert bool(shown) == bool(part)


def test_the_order_of_operations_is_kept(exported):
    text = "a - (b - c) + a/(b*c) - -(a/b/c) + (a - b)^3*(0 - 2)^2"
    _, call = exported(formula_model(text, a=7, b=3, c=2))
    assert call("y") == pytest.approx(6 + 7 / 3 + 256)


def test_a_branch_that_is_not_taken_may_overflow(exported):
    text = example("overlap").read_text().replace('"laplace"', '"gaussian"', 1)
    model = loaded(text.replace("sigma = 4", "sigma = 500").replace("sigma = 73", "sigma = 0.01"))
    _, call = exported(model)
    for name, value in airproof.evaluate(model, digits=17).items():
        assert call(name) == pytest.approx(float(value), 1e-11, 0)


def test_derived_and_structural_parameters(exported):
    _, call = exported(airproof.load(example("region")).with_values({"n": 3}))
    assert call("centralized_mean", q=0.5, p1=0) == pytest.approx(3 * 0.25 * 0.1)
    assert call("centralized_mean", q=0.5, p1=0, r=1, n=4) == pytest.approx(6 * 0.1)
    try:
        assert math.isnan(call("distributed_p_multiple", n=4))
    except ValueError as error:
        assert "derived for n = 3" in str(error)


def test_names_and_text_stay_inert(exported):
    names = {"lambda": 2, "lambda_": 3, "math": 5, "int": 7, "λ": 11, "_é": 13, "t1": 17, "NAN": 19}
    model = formula_model(f"({'*'.join(names)})^2*exp(0*t1)", **names)
    source, call = exported(replace(model, title='""" */ ??/\n#error \\\nraise SystemExit \\'))
    assert call("y") == math.prod(names.values()) ** 2
    assert call("y", lambda_=0) == 0 and "raise SystemExit" in source


def test_a_value_that_floats_cannot_give_is_said_to_be_so():
    assert "no digit is reliable" in export(formula_model("exp(x) - 1 - x", x=1e-20))
    assert "no digit is reliable" in export(formula_model("exp(-x)", x=1000))


def test_the_module_runs_without_airproof(tmp_path):
    source = run("derive", example("encounter"), "--format", "python").out
    code = f"{source}\nprint(collision(lambda_=1e-3))"
    printed = subprocess.run([sys.executable, "-IS", "-c", code], capture_output=True, check=True)
    expected = airproof.evaluate(example("encounter"), {"lambda": 1e-3})["collision"]
    assert float(printed.stdout) == pytest.approx(float(expected), 1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["text", "latex"])
def test_the_steps_of_every_kind_print(kind, form):
    found = run("derive", example(kind), "--format", form)
    assert found.code == 0 and (f"{KINDS[kind][0]} = " if form == "text" else r"\[") in found.out
