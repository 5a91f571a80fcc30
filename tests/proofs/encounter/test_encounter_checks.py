"""The checks of an encounter pass on a right formula and fail on a wrong one; Noh's study."""

from dataclasses import replace

import pytest
from encounter_oracle import exact_risk, model_text, random_encounter

import airproof
from airproof.proofs.encounter.checks import checks
from airproof.proofs.encounter.dense import Dense
from airproof.proofs.subjects import locate
from support import DATA, assert_digits, loaded, run


def statuses(derivation, outputs=None):
    found = checks(derivation, list(derivation.outputs) if outputs is None else outputs)
    return {check.id: check.status for check in found}


def mistaken(model, other):
    """The formulas of the other model, passed off as this one's."""
    derivation = other.derive()
    derivation.steps()
    derivation.model = model
    return derivation


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_dense_chain_on_random_models(seed):
    encounter = random_encounter(seed)
    model = loaded(model_text(*encounter))
    assert Dense(model, model.layers).exact() == pytest.approx(exact_risk(*encounter), rel=1e-11)
    assert statuses(model.derive()) == {"markov-chain": "agrees", "enumeration": "agrees"}


def test_a_slightly_wrong_formula_differs():
    model = airproof.load(DATA / "encounter.toml")
    layers = (*model.layers[:2], replace(model.layers[2], detection=model.layers[1].detection))
    close = model.with_values({"mu2": "5.0000001"})
    wrong = mistaken(close, replace(close, layers=layers))
    assert statuses(wrong) == {"markov-chain": "differs", "enumeration": "differs"}


@pytest.mark.parametrize("angle", [20, 135, -70])
def test_flown_paths_confirm_the_consistent_frames_alone(angle):
    consistent = airproof.load("noh/case-1-consistent").with_values({"angle": angle})
    assert set(statuses(consistent.derive(), []).values()) == {"agrees"}
    found = list(checks(airproof.derive("noh/case-1", {"angle": angle}), []))
    assert [check.status for check in found] == ["agrees", "differs"]
    assert all(check.as_expected for check in found)


def test_the_geometry_checks_catch_the_other_convention():
    model = airproof.load("noh/case-1-consistent")
    other = replace(model, geometry=replace(model.geometry, covariance="dissertation")).derive()
    other.steps("geometry.conflict_probability_at_480")
    other.steps("geometry.conflict_rate_at_480")
    other.model = model
    assert not any(check.as_expected for check in checks(other, []))


def test_case_1_meets_its_references():
    found = airproof.evaluate("noh/case-1")
    unmanned = float(found["unmanned.miss_stepped"])
    assert unmanned == pytest.approx(0.1475, abs=5e-5)
    cases = (f"cdet_pms.{case:03b}1" for case in range(8))
    risk = sum(float(found[f"{case}.risk"]) for case in cases)
    working = sum(float(found[f"cdet_pms.{case:03b}1.weight"]) for case in range(8))
    # From the appendix's matrices and the 4^9 phases in which the manned aircraft's units fail.
    assert risk / working / unmanned == pytest.approx(1.650527593e-5, rel=2e-9, abs=0)
    consistent = airproof.evaluate("noh/case-1-consistent")
    assert_digits(consistent["collision_cdet_pms"], "9.6e-7", 2)
    assert 60 * float(consistent["tcas.detection_at_30"]) == pytest.approx(1152, abs=0.5)


# From each case's dense Markov chain, which takes from seconds to minutes.
@pytest.mark.parametrize(
    ("case", "step", "reference"),
    [
        (1, "1 s", "1.27587971647e-6"),
        (2, "1 s", "1.27582804737e-6"),
        (3, "1 s", "1.38586820170e-6"),
        (4, "1 min", "5.57519343035e-5"),
        (5, "1 s", "5.72132890134e-6"),
        (6, "1 min", "1.62626406663e-9"),
    ],
)
def test_the_cases_exact_values(case, step, reference):
    text = locate(f"noh/case-{case}").read_text(encoding="utf-8")
    model = loaded(text.replace('step = "1 s"', f'step = "{step}"'))
    assert_digits(airproof.evaluate(model)["collision"], reference, 10)


@pytest.mark.parametrize("case", [4, 6, 7])
def test_the_largest_cases_against_simulation(case):
    words = (f"noh/case-{case}", "--output", "collision", "--json")
    exact = run("eval", *words).json["outputs"]["collision"]
    simulated = run("simulate", *words, "--rel-error", 0.02).json["outputs"]["collision"]
    assert float(exact["value"]) == pytest.approx(float(simulated["value"]), rel=0.05, abs=0)


def test_the_studys_published_figures():
    study = airproof.load("noh")
    judged = [(table, row) for table in study.comparisons for row in table.rows if row.is_judged]
    assert len(judged) > 120
    assert all(
        table.check(row, study.assumptions(row.quantity)).as_expected for table, row in judged
    )
    for model in study.shelf.models.values():
        assert all(x.standing for name, x in model.parameters.items() if "." not in name)


def test_storm_agrees(tmp_path):
    stormpy = pytest.importorskip("stormpy")
    (tmp_path / "chain.sm").write_text("""ctmc
    module encounter
      a : bool; b : bool; alert : bool; resolved : bool;
      <> !a -> 0.5 : (a'=true);
      <> !b -> 0.25 : (b'=true);
      <> !alert & !(a & b) -> 1 : (alert'=true);
      <> alert & !resolved -> 1 : (resolved'=true);
      <> !resolved & !a -> 0.5 : (resolved'=true);
    endmodule""")
    program = stormpy.parse_prism_program(str(tmp_path / "chain.sm"))
    (formula,) = stormpy.parse_properties("P=? [F<=2 resolved]", program)
    chain = stormpy.build_model(program, [formula])
    resolved = stormpy.model_checking(chain, formula).get_value(chain.initial_states[0])
    model = loaded("""format = 1
    kind = "encounter"
    time_unit = "min"
    components = { A = 0.5, B = 0.25 }
    layers = [
      { start = 2, end = 0, fails = "A and B", detection = 1, response = 1 },
      { start = 2, end = 0, fails = "A", detection = 0.5 },
    ]""")
    assert float(airproof.evaluate(model)["collision"]) == pytest.approx(1 - resolved, abs=1e-6)


def test_a_chain_of_the_likeliest_states_brackets_the_risk():
    model = airproof.load(DATA / "encounter.toml")
    whole, part = Dense(model, model.layers), Dense(model, model.layers, 1e-7)
    assert part.cells < whole.cells
    assert part.exact() < whole.exact() < part.exact() + part.omitted


def test_a_model_of_24_components_is_checked_by_its_likeliest_states():
    model = airproof.load("thipphavong/timed")
    assert statuses(model.derive(), ["collision"]) == {"markov-chain": "agrees"}
    wrong = replace(model).derive()
    wrong.program = model.with_values({"host_link": "2.01e-5"}).derive().program
    assert statuses(wrong, ["collision"]) == {"markov-chain": "differs"}
