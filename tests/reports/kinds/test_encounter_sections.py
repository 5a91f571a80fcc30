"""The sections of an encounter's report."""

from math import exp, expm1

import pytest
from scipy.integrate import quad

import airproof
from airproof.reports.content.document import Figure, Paragraph, Table, plain
from airproof.reports.kinds.encounter import sections
from support import DATA, loaded, run

EXAMPLE = (DATA / "encounter.toml").read_text()
TWO_LAYERS = """
format = 1
kind = "encounter"
time_unit = "min"
components = { shared = 1e-4, own = 0.01, other = 0.02 }
layers = [
  { name = "early", start = 4, end = 1, fails = "shared or own", detection = 2 },
  { name = "late", start = 1, end = 0, fails = "shared or other", detection = 5 },
]
"""


def parts(model, values=None):
    return [
        part for section in sections(airproof.evaluate(model, values)) for part in section.parts
    ]


def rows(found):
    tables = (part for part in found if isinstance(part, Table))
    return {plain(row[0]): [plain(cell) for cell in row[1:]] for t in tables for row in t.rows}


def paragraphs(found):
    return " ".join(plain(part.text) for part in found if isinstance(part, Paragraph))


def test_table_5_and_the_ratios_to_the_exact_value():
    found = parts(loaded(EXAMPLE))
    assert [f"{float(x):.2e}" for x in rows(found)["001"]] == ["1.40e-02", "1.66e-03", "2.33e-05"]
    assert rows(found)["cDET-PMS"][1:] == ["3.894", "overstates the risk"]
    assert "Warning" not in paragraphs(found)


def test_an_understated_risk_is_flagged():
    found = parts(loaded(EXAMPLE), {"mu1": 0.5, "mu2": 1, "mu3": 2.5})
    assert rows(found)["PMS-BDD"][1:] == ["0.7209", "UNDERSTATES the risk"]
    assert "understated by PMS-BDD." in paragraphs(found)


def test_the_target_is_judged():
    traffic = "[traffic]\naircraft = 2\narea = 120\nradius = 1\nrelative_speed = 1\n"
    for target, verdict in (("1e-5", "which is met"), ("1e-6", "which is not met")):
        model = loaded(EXAMPLE + traffic + f"target_per_hour = {target}")
        assert verdict in paragraphs(parts(model))


def test_a_varying_rate_is_plotted():
    found = parts(loaded(EXAMPLE.replace('"mu3"', '"5 + t"')))
    line, *trees, plot = [part.drawing for part in found if isinstance(part, Figure)]
    assert line.windows == [("strategic", 8, 3), ("tactical", 3, 1), ("last_resort", 1, 0)]
    assert [(x.label, x.symbol) for x in trees[1].inputs] == [
        ("A", "event"),
        ("B", "event"),
        ("", "and"),
    ]
    (curve,) = plot.curves
    assert (curve.label, curve.x[0], curve.y[0], len(curve.x)) == ("last_resort", 1, 6, 60)


def terms(model, output):
    found = (
        part
        for section in sections(airproof.evaluate(model, outputs=[output]))
        for part in section.parts
    )
    return rows([next(part for part in found if isinstance(part, Table))])


def test_what_a_failure_adds_is_the_integral_that_is_printed():
    """With an immediate response, a layer lost after s has missed with exp(-mu s)."""
    model = loaded(TWO_LAYERS)

    def adds(t, miss):
        return 1e-4 * exp(-1e-4 * t) * (miss(t) - exp(-2 * 3 - 5 * 1))

    def exact(t):
        return exp(-2 * min(t, 3) - 5 * max(t - 3, 0))

    def judged(t):
        return exp(-6) if t > 3 else 1

    for output, miss in (("collision", exact), ("collision_pms_bdd", judged)):
        lost, chance, _, term, _ = terms(model, output)["shared"]
        assert (lost, float(chance)) == ("early, late", pytest.approx(-expm1(-4e-4), rel=1e-3))
        assert float(term) == pytest.approx(quad(adds, 0, 4, (miss,), points=[3])[0], rel=1e-3)


def test_a_pair_adds_what_its_members_do_not():
    found = terms(loaded(TWO_LAYERS), "collision_pms_bdd")
    first, second = -expm1(-0.01 * 3), -expm1(-0.02 * 4)
    pair = first * second * (1 - exp(-6)) * (1 - exp(-5))
    assert float(found["own and other"][3]) == pytest.approx(pair, rel=1e-3)
    listed = sum(float(row[3]) for name, row in found.items() if name != "Total")
    assert listed == pytest.approx(float(found["Total"][3]), rel=1e-3)


def test_a_recursion_is_stated_once_in_plain_text():
    out = run("derive", "noh/case-1", "--output", "collision_cdet_pms").out
    assert out.count("miss = S_N + W_N") == 1
    assert out.count(".miss_stepped = <") == 4


def test_the_layers_table_has_the_miss_that_the_approximations_use():
    found = rows(parts(loaded(TWO_LAYERS + 'step = "30 s"')))
    assert [float(x) for x in found["late"][2:]] == pytest.approx([exp(-5), exp(-2.5)], rel=1e-3)
