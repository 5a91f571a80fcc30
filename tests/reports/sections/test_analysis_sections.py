import json

import pytest
from formula_model import KINDS, example

import airproof
from airproof.reports.content.document import Figure, Table, plain
from airproof.reports.sections.analysis import sections, target_sections
from support import loaded, run


def only(kind, section):
    (part,) = (part for part in section.parts if isinstance(part, kind))
    return part


def with_goal(kind, target):
    output, name, low, high = KINDS[kind]
    table = f'parameter = "{name}"\nrange = [{low}, {high}]\noutput = "{output}"\ntarget = {target}'
    return loaded(f"{example(kind).read_text()}\n[solve]\n{table}\n")


@pytest.mark.parametrize("kind", KINDS)
def test_the_chart_ranks_the_elasticities(kind):
    output = KINDS[kind][0]
    (section,) = sections(airproof.evaluate(example(kind), outputs=output))
    ranked = airproof.sensitivity(example(kind), output=output).effects
    expected = [(e.parameter, pytest.approx(float(e.elasticity), 1e-6)) for e in ranked]
    assert only(Figure, section).drawing.bars == expected
    assert list(target_sections(airproof.evaluate(example(kind)))) == []


@pytest.mark.parametrize(("kind", "target"), [("overlap", 1e-6), ("fault-tree", 1e-3)])
def test_the_target_is_solved_and_drawn(kind, target):
    model = with_goal(kind, target)
    (section,) = target_sections(airproof.evaluate(model))
    answer = float(plain(only(Table, section).rows[0][0]))
    output, name, *_ = KINDS[kind]
    assert float(airproof.evaluate(model, {name: answer})[output]) == pytest.approx(target, 1e-8)
    curve, level = only(Figure, section).drawing.curves
    assert min(curve.y) < target < max(curve.y) and set(level.y) == {target}


def test_a_missed_target_is_said_plainly():
    (section,) = target_sections(airproof.evaluate(with_goal("overlap", 1e-30)))
    assert "does not cross" in plain(section.parts[0].text)


def test_a_comparison_is_handed_over_with_both_designs(tmp_path):
    words = ("--change", "TRN1=transponder^2", "-o", tmp_path, "--format", "md", "--json")
    found = run("compare", example("fault-tree"), *words)
    assert found.code == 0 and found.json["checks"]
    assert found.json["outputs"]["unlocatable"]["ratio"]["value"] == "5.60792e-1"
    assert "0.560792" in (tmp_path / "index.md").read_text()
    documents = json.loads((tmp_path / "results.json").read_text())["documents"]
    assert [design["set"] for design in documents.values()] == [{}, {"TRN1": "transponder^2"}]
