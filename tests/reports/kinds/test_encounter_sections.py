"""The sections of an encounter's report."""

import airproof
from airproof.reports.content.document import Figure, Paragraph, Table, plain
from airproof.reports.kinds.encounter import sections
from support import DATA, loaded

EXAMPLE = (DATA / "encounter.toml").read_text()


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
