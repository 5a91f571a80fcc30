"""Claims that are proved from the order of a model's risks, and not from their formulas.

The prover first looks for a counterexample, which would hide a false theorem. These skip that.
"""

import copy
import random
import re
import warnings

import pytest
from encounter_oracle import STEP, approximate_risk, exact_risk, model_text, random_encounter

import airproof
from airproof.cli.starting import write_copy
from airproof.proofs.checker.algebra import Rejected
from airproof.proofs.checker.certificate import check
from airproof.proofs.checker.risks import Risks
from airproof.proofs.prover.models import model_statement
from airproof.proofs.prover.orders import Orders
from airproof.proofs.prover.points import Judge
from airproof.proofs.prover.search import Search
from airproof.symbolic.claim.model import claim_from
from support import loaded

RATE, UNIT = "[0, inf)", "[0, 1]"
RISKS = ["collision_cdet", "collision_cdet_pms", "collision_pms_bdd", "collision"]


def by_orders(claim):
    data = model_statement(claim).data
    if not (evidence := Orders(data).evidence()):
        return None
    certificate = {"format": 2, "verdict": "proved", "statement": data, "evidence": evidence}
    assert check(certificate)[0] == "proved:"
    return certificate


def outcome(model, text, variables):
    """What is proved must have no counterexample in the derived formulas."""
    used = [x for x in variables if x in model.parameters or re.search(rf"\b{x}\b", text)]
    claim = claim_from(text, {x: variables[x] for x in used}, [], model, False, None)
    point = Search(Judge(claim.statement), None).sample(60_000, 40)
    if by_orders(claim):
        assert point is None, text
        return "proved"
    return "false" if point else "open"


def moved(pick, output, names, changes=("{} + d", "{}/2", "2*{}", "d")):
    chosen = pick.sample(names, pick.choice([0, 1, 1, 2]))
    values = "".join(f", {x} = {pick.choice(changes).format(x)}" for x in chosen)
    return f"at({output}{values})" if values else output


def encounter_case(seed):
    """A parameter may set a rate of failure and one of detection at once."""
    pick, negations = random.Random(seed), 0.25 * (seed % 3 == 0)
    layers, components = random_encounter(seed, negations=negations)
    layers = [
        x._replace(rate=pick.choice(["m", "m", "g", "a", 1]), response=x.response and '"g"')
        for x in layers
    ]
    rates = ['"a"', '"a"', '"b"', '"a*b"', '"1/(1 + b)"', 0.5]
    components = {
        name: x._replace(rate=pick.choice(rates), during={k: pick.choice(rates) for k in x.during})
        for name, x in components.items()
    }
    model = loaded(model_text(layers, components) + "\n[parameters]\na = 1\nb = 1\nm = 1\ng = 1")
    first = pick.choice(risks := RISKS[: 3 if negations else 4])
    second = pick.choice([first, pick.choice(risks)])
    left = moved(pick, first, list("abmg"))
    return model, f"{left} {pick.choice(['>=', '<='])} {second}", dict.fromkeys("abmgd", RATE)


def tree_case(seed):
    pick = random.Random(seed)

    def formula(depth):
        if not depth or pick.random() < 0.2:
            return pick.choice(["A", "B", "C", "D", "not A", "not B"])
        a, b, c = (formula(depth - 1) for _ in range(3))
        forms = [f"({a} or {b})", f"({a} and {b})", f"atleast(2, {a}, {b}, {c})"]
        return pick.choice([*forms, *forms, f"(not ({a} and {b}))", f"({a} xor {b})"])

    events = {x: pick.choice(["p", "q", "p*q", "1 - q", "-expm1(-p)", 0.3]) for x in "ABCD"}
    gates = {"inner": formula(1), "top": f"{pick.choice(['', 'not '])}inner or {formula(1)}"}
    keys = {"parameters": {"p": 0.5, "q": 0.5}, "events": events, "gates": gates}
    left = moved(pick, "top", ["p", "q"], ("{}*d", "{}/2", "d"))
    claim = f"{left} {pick.choice(['>=', '<='])} top"
    return airproof.model({"kind": "fault-tree", **keys}), claim, dict.fromkeys("pqd", UNIT)


def overlap_case(seed):
    pick = random.Random(seed)

    def mixture():
        return [
            {
                "shape": pick.choice(["gaussian", "laplace"]),
                "weight": pick.choice([0.5, "p"]),
                "sigma": pick.choice([1, "s"]),
                "mean": pick.choice([0, 0, 0, 1, -1, "S"]),
            }
            for _ in range(pick.randint(1, 2))
        ]

    keys = {"separation": "S", "width": "w", "errors": mixture(), "other_errors": mixture()}
    keys |= {"weights": pick.choice(["normalise", "as-printed"])}
    model = airproof.model({"kind": "overlap", **keys, "parameters": dict.fromkeys("Swps", 0.5)})
    output = pick.choice(["overlap_density", "overlap_probability"])
    left = moved(pick, output, list("Swps"), ("{} + d", "{}/2", "2*{}"))
    variables = dict.fromkeys("Swd", "[0, 9]") | dict.fromkeys("ps", "[1/4, 3]")
    return model, f"{left} {pick.choice(['>=', '<='])} {output}", variables


@pytest.mark.parametrize("case", [encounter_case, tree_case, overlap_case])
def test_what_is_proved_holds_for_the_derived_formulas(case):
    with warnings.catch_warnings(action="ignore"):
        found = [outcome(*case(seed)) for seed in range(30)]
    assert found.count("proved") >= 5 and found.count("false") >= 5


def chain_case(seed):
    """Whether the checker orders two risks of an encounter, and their gap by the definition."""
    pick = random.Random(seed)
    layers, components = random_encounter(seed, 2, 0.3 * (seed % 2))
    name, extra = pick.choice(list(components)), pick.choice([0, 0.7, -0.7])
    methods = ["exact", "exact", "cdet", "cdet_pms", "pms_bdd"]
    pair = (first := pick.choice(methods)), pick.choice([first, pick.choice(methods)])
    model = loaded(model_text(layers, components))
    data = model_statement(claim_from(f"{RISKS[0]} >= 0", {}, [], model, False, None)).data
    data["encounter"]["components"].get(name, {})["rate"] = "x"
    values = 1 + extra, 1
    risks = zip("ab", pair, values, strict=True)
    data |= {
        "variables": {"x": RATE},
        "risks": {key: {"of": method, "at": {"x": f"{x:.1f}"}} for key, method, x in risks},
        "claim": ["a >= b"],
    }

    def risk(method, rate):
        changed = components | {name: components[name]._replace(rate=rate)}
        if method == "exact":
            return exact_risk(layers, changed)
        return approximate_risk(layers, changed, method)

    return bool(Orders(data).evidence()), risk(pair[0], values[0]) - risk(pair[1], values[1])


def test_the_orders_hold_in_the_markov_chain_with_negations_too():
    found = [chain_case(seed) for seed in range(60)]
    assert min(gap for is_proved, gap in found if is_proved) > -1e-12
    assert sum(is_proved and gap > 1e-6 for is_proved, gap in found) >= 5
    assert sum(gap < -1e-6 for _, gap in found) >= 8


ENCOUNTER = f"""format = 1
kind = "encounter"
time_unit = "min"
step = {STEP}
parameters = {{ a = 1, m = 1 }}
components = {{ A = "a", B = {{ rate = 1, during = {{ late = "2*a" }}, transient = true }} }}
gates = {{ both = "A and B" }}
layers = [
  {{ name = "early", start = 3, end = 1, fails = "both", detection = "m*exp(-t)", response = 2 }},
  {{ name = "late", start = 2, end = 0, fails = "A or B", detection = [[2, "m"], [1, "3 - t"]] }},
]
"""
SAFE = "at(collision_cdet_pms, a = a + d, m = m/2) >= collision"


@pytest.fixture(scope="module")
def safe():
    return airproof.prove(SAFE, dict.fromkeys("amd", RATE), model=loaded(ENCOUNTER)).certificate


def test_the_checker_prints_the_model(safe):
    lines = check(safe)
    assert "component B fails at the rate 1, or a*2 during late, anew in each layer" in lines
    assert any("is lost if or(A, B), and else detects at the rate m from 2," in x for x in lines)
    assert lines[-1] == "claim collision_cdet_pms.at >= collision"


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("statement.encounter.gates.0.1", ["and", "A", ["not", "B"]]),
        ("statement.encounter.layers.1.fails", ["xor", "A", "B"]),
        ("statement.encounter.layers.1.fails", ["not", "both"]),
        ("statement.encounter.layers.1.detection.1.1", "1 - t"),
        ("statement.encounter.layers.1.detection.0.1", "a"),
        ("statement.encounter.layers.1.detection.0.0", "1.5"),
        ("statement.encounter.layers.1.start", "1.9"),
        ("statement.encounter.layers.0.response", "a"),
        ("statement.encounter.components.A.rate", "m"),
        ("statement.encounter.components.A.rate", "collision"),
        ("statement.encounter.components.A.rate", "t"),
        ("statement.encounter.components.B.rate", "-1"),
        ("statement.encounter.components.B.rate", "1/0"),
        ("statement.encounter.components.B.during.0.1", "1/(1 + a)"),
        ("statement.encounter.step", None),
        ("statement.encounter.time", "d"),
        ("statement.risks.collision.of", "cdet"),
        ("statement.risks.collision.at", {"a": "a + 2*d"}),
        ("statement.risks.collision.at", {"t": "1"}),
        ("statement.variables.d", "[-1, inf)"),
        ("statement.variables.collision", "[0, 0]"),
        ("statement.claim.0", "collision_cdet_pms.at > collision"),
        ("statement.claim.0", "collision_cdet_pms.at <= collision"),
        ("statement.claim.0", "at(collision, a, 0) == collision"),
        ("statement.eventually", "a"),
        ("statement.exists", True),
        ("evidence.orders.0", ["collision", "collision_cdet_pms.at"]),
        ("evidence.orders", []),
        ("evidence.conditions", []),
        ("evidence.hints", {}),
        ("verdict", "refuted"),
        ("format", 1),
    ],
)
def test_an_altered_certificate_is_rejected(safe, path, value):
    part = data = copy.deepcopy(safe)
    *keys, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in keys:
        part = part[key]
    part[last] = value
    with pytest.raises(Rejected):
        check(data)


def test_a_condition_is_not_proved_from_the_order_that_it_is_to_give(safe):
    risks = Risks(safe["statement"])
    lemmas = [risks.lemma(x, []) for x in risks.conditions(safe["evidence"])]
    assert lemmas and not any(x.assumptions or "collision" in x.variables for x in lemmas)


GEOMETRY = """
[geometry]
speeds = ["400 kt", "170 kt"]
headings = [90, 0]
along_track_errors = ["15 kt", "30 kt"]
cross_track_errors = ["1 NM", "e*(1 NM)"]
separation = "5 NM"
[traffic]
aircraft = 20
area = "(100 NM)^2"
radius = "100 ft"
"""


def test_a_conflict_rate_must_not_depend_on_a_variable():
    text = ENCOUNTER.replace('"m*exp(-t)"', '{ geometry = "m" }').replace("m = 1", "m = 1, e = 2")
    model, claim = loaded(text + GEOMETRY), "at(collision_rate, {0} = 2*{0}) <= collision_rate"
    found = airproof.prove(claim.format("m"), {"m": RATE}, model=model)
    assert found.status == "proved"
    assert any("times a fixed conflict rate" in line for line in check(found.certificate))
    with pytest.raises(airproof.LimitError, match="conflict rate depends on a variable"):
        model_statement(claim_from(claim.format("e"), {"e": "[1, 2]"}, [], model, False, None))


def test_a_layers_own_tree_enters_by_its_miss():
    rows = '[["on", 3, "resolved", 2, "m"], ["on", 3, "lost", 2, "1 - m"]]'
    tree = f'tree = {{ start = ["on", 3], resolved = ["resolved"], transitions = {rows} }}'
    model = loaded(ENCOUNTER.replace('detection = "m*exp(-t)", response = 2', tree))
    claim = "at(collision_cdet, m = m/2) {} collision_cdet_pms"
    found = [outcome(model, claim.format(x), {"m": UNIT, "a": RATE}) for x in (">=", "<=")]
    assert found == ["proved", "false"]


LENDER = 'format = 1\nkind = "formula"\nparameters = { x = 0.5 }\noutputs = { share = "x^2" }'
BORROWER = """
format = 1
kind = "encounter"
time_unit = "min"
step = "30 s"
uses = { w = "lender.toml" }
parameters = { a = 0.1, k = 0.2 }
components = { A = "a", B = "w.share/(1 min)" }
layers = [{ name = "only", start = 2, end = 0, fails = "A or B", detection = "3*exp(-k*t)" }]
outputs = { weighted = "w.share + collision/2" }
"""


def test_an_output_may_rest_on_a_risk_and_on_another_model():
    model = loaded(BORROWER, lender_toml=LENDER)
    for claim, status in ((">=", "proved"), ("<=", "refuted")):
        found = airproof.prove(
            f"at(weighted, a = 2*a) {claim} weighted", {"a": "[0, 1]"}, model=model
        )
        assert found.status == status


def test_the_accident_rate_falls_with_the_overlap(tmp_path):
    model = airproof.load(write_copy("overlap", tmp_path)[0])
    for claim, status in (("<=", "proved"), (">=", "refuted")):
        text = f"at(accident_rate, S = 2*S) {claim} accident_rate"
        assert airproof.prove(text, {"S": "[0, inf)"}, model=model).status == status


def test_weights_that_sum_to_1_only_far_away_are_assumed_to():
    weights = ("min(1, p)", "max(0, 1 - q)")
    errors = [{"shape": "gaussian", "weight": weight, "sigma": 1} for weight in weights]
    keys = {"separation": 3, "parameters": {"p": 0.4, "q": 0.4}, "errors": errors}
    model, unit = airproof.model({"kind": "overlap", **keys}), dict.fromkeys("pq", "[0, 1]")
    assert airproof.prove("total_weight == 1", unit, model=model).status == "proved"
