"""Models that use one another."""

import math
import pickle
from fractions import Fraction
from itertools import product

import pytest
import sympy

import airproof
from airproof import InputError
from support import ROOT, loaded, run

HEAD = 'format = 1\nkind = "{}"\n'
TREE, FORMULA = HEAD.format("fault-tree"), HEAD.format("formula")
PUMP = (
    TREE
    + """time_unit = "min"
parameters = { rate = "6e-3 /h", mission = "30 min", lam = 1e-3, t = 8 }
events = { motor = "1 - exp(-rate*mission)", valve = "1 - exp(-lam*t)", seal = 0.01 }
gates = { drive = "motor or valve", top = "drive or seal" }
outputs.spare = { value = "mission/4", unit = "s" }
"""
)
POWER = TREE + 'events = { grid = 0.1, diesel = 0.2 }\ngates.down = "grid and diesel"\n'
CHANNEL = TREE + 'uses.power = "power.toml"\nevents.own = {}\ngates.top = "own or power.down"\n'


def starter(kind):
    return (ROOT / "cli" / "starters" / f"{kind}.toml").read_text()


def pump(rate=6e-3, hours=0.5, lam=1e-3, minutes=8, seal=0.01):
    return 1 - math.exp(-rate * hours - lam * minutes) * (1 - seal)


def with_pump(text, use='"pump.toml"', head=FORMULA):
    return loaded(f"{head}uses.pump = {use}\n{text}", pump_toml=PUMP)


def value(model, output, **values):
    settings = {name.replace("__", "."): x for name, x in values.items()}
    return float(airproof.evaluate(model, settings, outputs=output, digits=14)[output])


def test_an_output_enters_as_a_formula():
    model = with_pump(
        'parameters.p = 0.02\noutputs.x = "3*pump.top"',
        '{ file = "pump.toml", set = { seal = "p/2" } }',
    )
    assert value(model, "x") == pytest.approx(3 * pump())
    assert value(model, "x", p=0.5) == pytest.approx(3 * pump(seal=0.25))
    assert value(model, "x", pump__rate="1 /day") == pytest.approx(3 * pump(rate=1 / 24))
    formula = airproof.derive(model).formula("x")
    point = {"pump.rate": 2, "pump.mission": 0.1, "pump.lam": 0.3, "pump.t": 1, "p": 0.4}
    found = formula.subs({sympy.Symbol(name): x for name, x in point.items()})
    assert float(found) == pytest.approx(3 * pump(2, 0.1, 0.3, 1, 0.2))
    assert [name for name, _ in model.digests] == ["model.toml", "pump.toml"]


def test_every_analysis_reaches_through(tmp_path):
    model = with_pump('outputs.x = "3*pump.top"')
    fast = pickle.loads(pickle.dumps(airproof.evaluator(model, "x", ["pump.mission"])))
    assert fast([1, 2]) == pytest.approx([3 * pump(hours=1), 3 * pump(hours=2)], rel=1e-12)
    assert value(pickle.loads(pickle.dumps(model)), "x") == pytest.approx(3 * pump())
    with pytest.raises(InputError, match="A probability must be"):
        airproof.evaluator(model, "x", ["pump.seal"])(2)
    effects = {e.parameter: e for e in airproof.sensitivity(model, output="x").effects}
    slope = 3 * (1 - pump(seal=0))
    assert float(effects["pump.seal"].derivative) == pytest.approx(slope, rel=1e-4)
    claim = airproof.prove("x >= 3*pump.seal", {"pump.seal": "[0, 1]"}, model=model)
    assert claim.status == "proved"
    names = {}
    exec(airproof.export(model, "python"), names)
    assert names["x"](pump_seal=0.5) == pytest.approx(3 * pump(seal=0.5))
    found = airproof.simulate(model)["x"]
    assert found.lower < 3 * pump() < found.upper
    verification = airproof.verify(model)
    assert verification
    assert {"pump/joined", "pump/monte-carlo/top", "monte-carlo/x"} <= {c.id for c in verification}


def test_commands(tmp_path):
    (tmp_path / "pump.toml").write_text(PUMP)
    path = tmp_path / "model.toml"
    path.write_text(FORMULA + 'uses.pump = "pump.toml"\noutputs.x = "3*pump.top"')
    found = run("eval", path, "--set", "pump.seal=0", "--output", "pump.drive", "--json").json
    assert float(found["outputs"]["pump.drive"]["value"]) == pytest.approx(pump(seal=0))
    for output in ("x", "pump.top"):
        common = (path, "--output", output, "--json")
        solved = run("solve", *common, "--vary", "pump.seal=0:1", "--target", 0.3)
        assert solved.code == 0, solved.err
        assert run("bounds", *common, "--vary", "pump.mission=1 min:2 h").code == 0
        assert run("sweep", *common, "--vary", "pump.mission=1 min:2 h:3").code == 0
    assert "Expand about one event" in run("derive", path).out
    assert run("report", path, "-o", tmp_path / "report").code == 0
    page = (tmp_path / "report" / "model.html").read_text()
    assert all(
        text in page
        for text in ("pump.toml", "Expand about one event", "pump.seal", "drive or seal")
    )


@pytest.mark.parametrize("head", ["", 'time_unit = "s"\n', 'time_unit = "min"\n'])
def test_units_convert(head):
    model = with_pump(
        """outputs.x = "pump.top"
        outputs.wait = { value = "pump.spare + pump.mission", unit = "min" }""",
        '{ file = "pump.toml", set = { mission = "2 h", t = "0.5 h" } }',
        TREE + head + 'gates.g = "pump.drive"\n',
    )
    assert value(model, "x") == pytest.approx(pump(hours=2, minutes=30))
    assert value(model, "x", pump__t="60 s") == pytest.approx(pump(hours=2, minutes=1))
    assert value(model, "wait") == 150


def test_what_cannot_be_converted_is_never_guessed():
    model = with_pump('outputs.x = "pump.top"')
    with pytest.raises(InputError, match="bare number in a file with other units"):
        model.with_values({"pump.t": "1 h"})
    with pytest.raises(InputError, match="bare number in a file with other units"):
        airproof.sweep(model, {"pump.t": "1 h:2 h:3"})
    with pytest.raises(InputError, match="a time is needed"):
        model.with_values({"pump.mission": 3})
    with pytest.warns(airproof.AirproofWarning, match="dimension of pump.t is not known"):
        with_pump('outputs.x = "2*pump.t"')


def test_a_distribution_is_drawn_in_its_own_units():
    inner = FORMULA + 'time_unit = "min"\noutputs.twice = "2*t"\n[parameters]\nlow = "6 min"\n'
    inner += 't = { distribution = "uniform", lower = "low", upper = "18 min" }'
    model = loaded(FORMULA + 'uses.m = "m.toml"\noutputs.x = "m.t"', m_toml=inner)
    spread = airproof.uncertainty(model, quantiles=[0.25], samples=20_000)["x"]
    assert spread.quantiles[0.25].value == pytest.approx(9 / 60, rel=0.02)


def test_a_trees_result_inside_an_overlap_model():
    text = starter("overlap")
    used = text.replace("blunder = { value = 1e-4", 'blunder = { value = "pump.top/100"')
    model = loaded(used + '[uses]\npump = "pump.toml"', pump_toml=PUMP)
    for seal in (0.01, 0.3):
        alone = value(loaded(text), "accident_rate", blunder=pump(seal=seal) / 100)
        assert value(model, "accident_rate", pump__seal=seal) == pytest.approx(alone, rel=1e-11)
    assert airproof.evaluator(model, "accident_rate", "pump.seal")(0.3) == pytest.approx(alone)


@pytest.mark.parametrize(
    ("kind", "output", "name", "setting"),
    [
        ("region", "distributed.p_at_least_2", "n", 7),
        ("event-tree", "collision", "miss", 0.3),
        ("encounter", "collision", "late", 3),
        ("overlap", "accident_rate", "S", 45),
    ],
)
def test_any_kind_can_be_used(kind, output, name, setting):
    text = starter(kind)
    units = "".join(x.split("#")[0] + "\n" for x in text.splitlines() if "_unit =" in x)
    units *= kind == "encounter"
    model = loaded(FORMULA + f'{units}uses.m = "m.toml"\noutputs.x = "m.{output}"', m_toml=text)
    alone = value(loaded(text), output, **{name: setting})
    assert value(model, "x") == pytest.approx(value(loaded(text), output))
    assert value(model, "x", **{f"m.{name}": setting}) == pytest.approx(alone)
    assert airproof.evaluator(model, "x", f"m.{name}")(setting) == pytest.approx(alone)


def test_an_output_as_the_key_of_a_variable():
    text = 'random.N = { distribution = "binomial", n = 2, p = "pump.top" }\n'
    model = with_pump(text + 'outputs.x = "probability(N == 2)"')
    assert value(model, "x", pump__seal=0.3) == pytest.approx(pump(seal=0.3) ** 2)


def test_a_calibration_is_made_again():
    inner = starter("overlap").replace("blunder = { value = 1e-4", "#")
    inner += '[calibration.blunder]\ncause = "blunder"\ncount = 3\nflights = 1e5\nbeyond = 20\n'
    model = loaded(FORMULA + 'uses.m = "m.toml"\noutputs.x = "m.accident_rate"', m_toml=inner)
    alone = value(loaded(inner), "accident_rate", tail=11)
    assert value(model, "x", m__tail=11) == pytest.approx(alone)
    assert value(model, "m.blunder") == pytest.approx(3e-5 / math.exp(-20 * math.sqrt(2) / 15))


def chance(formula, **events):
    return sum(
        math.prod(p if on else 1 - p for p, on in zip(events.values(), state, strict=True))
        for state in product((0, 1), repeat=len(events))
        if formula(*state)
    )


def test_gates_share_their_events():
    text = 'events.x = 0.5\ngates.top = "(pump.top and x) or (pump.drive and not pump.motor)"'
    model = with_pump(text, head=TREE)
    events = {"m": 1 - math.exp(-3e-3), "v": 1 - math.exp(-8e-3), "s": 0.01, "x": 0.5}
    exact = chance(lambda m, v, s, x: ((m or v or s) and x) or (v and not m), **events)
    assert list(airproof.evaluate(model)) == ["top"]
    assert value(model, "top") == pytest.approx(exact)
    assert value(model, "pump.top") == pytest.approx(pump())
    assert airproof.verify(model)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("direct", ["", 'uses.power = "power.toml"\n'])
def test_a_file_that_is_reached_twice_is_one_thing(direct):
    files = {"a_toml": CHANNEL.format(0.01), "b_toml": CHANNEL.format(0.03), "power_toml": POWER}
    uses = f'uses.a = "a.toml"\nuses.b = "b.toml"\n{direct}'
    model = loaded(TREE + uses + 'gates.top = "a.top and b.top"', **files)
    grid = "power.grid" if direct else "a.power.grid"
    for p in (0.1, 0.7):
        exact = chance(lambda a, b, g, d: (a and b) or (g and d), a=0.01, b=0.03, g=p, d=0.2)
        assert value(model, "top", **{grid: p}) == pytest.approx(exact)
    with pytest.raises(InputError, match=f"used twice: name {grid}"):
        model.with_values({"b.power.grid": 0.5})
    above = loaded(
        FORMULA + 'uses.m = "m.toml"\noutputs.x = "m.top + m.b.power.down + m.b.power.grid"',
        m_toml=TREE + uses + 'gates.top = "a.top and b.top"',
        **files,
    )
    assert value(above, "x", **{f"m.{grid}": 0.7}) == pytest.approx(exact + 0.14 + 0.7)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        (FORMULA + 'outputs.top = "a.top*b.top"', Fraction(298 * 494, 10**8)),
        (FORMULA + 'parameters.p = "a.top"\noutputs.top = "(1 - p)*b.top"', 0.9702 * 0.0494),
        (TREE + 'events = { x = "a.top", y = "b.top" }\ngates.top = "x and y"', 0.0298 * 0.0494),
        (TREE + 'events.x = "a.top"\ngates.top = "x and b.top"', 0.0298 * 0.0494),
        (TREE + 'gates.g = "a.top"\noutputs.top = "g*b.top"', 0.0298 * 0.0494),
    ],
)
def test_a_product_of_dependent_results_warns(text, exact):
    files = {"a_toml": CHANNEL.format(0.01), "b_toml": CHANNEL.format(0.03), "power_toml": POWER}
    with pytest.warns(airproof.AirproofWarning, match="power.toml.*independen"):
        model = loaded(f'{text}\nuses = {{ a = "a.toml", b = "b.toml" }}', **files)
        assert value(model, "top") == pytest.approx(float(exact))


@pytest.mark.filterwarnings("error")
def test_unrelated_results_and_ratios_do_not_warn():
    text = 'uses = { a = "pump.toml", b = "power.toml" }\noutputs.x = "a.top*b.down/a.drive"'
    assert value(loaded(FORMULA + text, pump_toml=PUMP, power_toml=POWER), "x")


def test_two_names_for_a_file_are_two_copies():
    text = 'uses = { a = "power.toml", b = "power.toml" }\ngates.top = "a.down and b.down"'
    with pytest.warns(airproof.AirproofWarning, match="two copies"):
        assert value(loaded(TREE + text, power_toml=POWER), "top") == pytest.approx(0.02**2)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        ('"model.toml"', "in a loop: model.toml -> model.toml"),
        ('"back.toml"', "in a loop: model.toml -> back.toml -> model.toml"),
        ('"none.toml"', r"uses\.pump: there is no file"),
        ('{ file = "pump.toml", set = { sael = 1 } }', "Did you mean 'seal'"),
        ('{ file = "pump.toml", set = { seal = 2 } }', "A probability must be"),
        ('{ file = "pump.toml", set = { seal = "2 h" } }', "a time"),
        ('{ file = "pump.toml", set = { mission = "2 ft" } }', "a time is needed"),
        ('{ file = "pump.toml", set = { seal = "pump.top" } }', "one of its own outputs"),
        ('{ file = "pump.toml", sets = {} }', "Did you mean 'set'"),
        ('"pump.toml"\noutputs.y = "pump.tpo"', "Did you mean 'pump.top'"),
    ],
)
def test_bad_tables(use, message):
    back = FORMULA + 'uses.m = "model.toml"\noutputs.x = 1'
    with pytest.raises(InputError, match=message):
        loaded(f"{FORMULA}outputs.x = 1\nuses.pump = {use}", pump_toml=PUMP, back_toml=back)
