"""From a mixture and a target level of safety to a separation and its report."""

from decimal import Decimal

import pytest
from overlap_support import REICH, component, tracks
from scipy import stats
from scipy.integrate import quad

import airproof
from airproof.reports.content.document import Table, plain
from airproof.reports.kinds.overlap import sections
from airproof.symbolic.overlap.leading_pairs import leading_pairs

TARGET = 'solve = {parameter = "S", range = [5, 200], target = 5e-9, output = "accident_rate"}'


def mixture(wrong_route):
    return [
        component("laplace", 0.5, weight=f"0.9999 - {wrong_route}", cause="core"),
        component("laplace", 10, weight=1e-4, cause="tail"),
        component("gaussian", 1, "S", wrong_route, "wrong route"),
    ]


def test_one_file_gives_the_separation_and_its_report(tmp_path):
    model = tracks(mixture(0)[:2], more=TARGET + REICH)
    solution = airproof.solve(model)
    assert solution.status == "unique"
    (crossing,) = solution.crossings
    ends = (crossing.lower, crossing.upper)
    rates = [airproof.evaluate(model, {"S": end}, digits=30)["accident_rate"] for end in ends]
    assert Decimal(str(rates[0])) >= Decimal("5e-9") >= Decimal(str(rates[1]))
    airproof.report(model, tmp_path, formats="md")
    text = "".join(file.read_text() for file in tmp_path.rglob("*.md"))
    assert all(words in text for words in ("Meeting the target", "What makes up", "exprel"))


def test_a_wrong_route_puts_the_target_out_of_reach():
    assert not airproof.solve(tracks(mixture(1e-4), more=TARGET + REICH)).crossings


def test_the_breakdown_ranks_causes_and_pairs():
    *_, section = sections(airproof.evaluate(tracks(mixture(1e-4), separation=50)))
    causes, pairs = (part for part in section.parts if isinstance(part, Table))
    assert [plain(row[0]) for row in causes.rows] == ["core", "wrong route", "tail"]
    assert sum(float(row[2].rstrip("%")) for row in causes.rows) == pytest.approx(100, abs=0.2)
    assert pairs.rows[0][:2] == ["core", "wrong route"]


def test_the_leading_pairs_of_a_large_mixture_are_their_integrals():
    shapes = [("gaussian", 1, 0, 0.9), ("laplace", 4, 0, 0.05), ("laplace", 6, 2, 0.02)]
    shapes += [("gaussian", 0.01, 9, 0.01), ("gaussian", 300, 0, 0.01), ("laplace", 0.02, 0, 0.01)]
    model = tracks([component(*shape) for shape in shapes])
    model, gap = model.with_values({"S": 20}), 20
    peers = [
        (stats.norm(mean, size) if shape == "gaussian" else stats.laplace(mean, size), p)
        for shape, size, mean, p in shapes
    ]
    pairs = leading_pairs(model)
    for pair in pairs[:6]:
        (f, p), (g, q) = peers[pair.first.number - 1], peers[pair.second.number - 1]
        knots = sorted(x + h for x in (f.mean(), gap + g.mean()) for h in (-9, -0.3, 0, 0.3, 9))
        found = quad(lambda x, f=f, g=g: f.pdf(x) * g.pdf(x - gap), -200, 200, points=knots)[0]
        assert float(pair.density) == pytest.approx(found, rel=1e-6)
        assert float(pair.weight) == pytest.approx(
            p * q * (1 + (f is not g and f.mean() == g.mean()))
        )
    whole = float(airproof.evaluate(model)["overlap_density"])
    assert sum(float(pair.term) for pair in pairs) == pytest.approx(whole, rel=1e-9)
