"""The public Open-PSA models against their known values, and against SCRAM."""

import csv
import random
import re

import pytest
from trees import (
    OPEN_PSA,
    floats,
    from_xml,
    needs_data,
    needs_scram,
    run_capped,
    scram,
    scram_values,
    tangle,
)

import airproof
from airproof.numeric.fault_tree.cut_sets import cut_sets
from airproof.numeric.fault_tree.importance import importance
from airproof.symbolic.open_psa.writer import open_psa_text

COMPARED = "baobab1 baobab3 chinese das9204 das9207 das9601 edf9202 edfpa15p elf9601 ftr10 isp9604"


def rows(name):
    path = OPEN_PSA / name
    return list(csv.DictReader(path.read_text().splitlines())) if path.is_file() else []


def randomised(tree):
    """Every Aralia event has probability 0.01, which would hide two that were swapped."""
    source, text = random.Random(tree), (OPEN_PSA / "aralia" / f"{tree}.xml").read_text()
    return re.sub('value="0.01"', lambda _: f'value="{10 ** source.uniform(-4, -1):.3e}"', text)


@needs_data
@pytest.mark.parametrize("row", rows("examples.csv"), ids=lambda row: row["files"])
def test_examples(row):
    found = floats(airproof.load(*(OPEN_PSA / "examples" / name for name in row["files"].split())))
    for item in row["probability"].split():
        name, _, value = item.rpartition("=")
        assert name or len(found) == 1
        assert found[name or next(iter(found))] == pytest.approx(float(value), rel=5e-6)


@needs_data
@pytest.mark.parametrize("row", rows("aralia.csv"), ids=lambda row: row["tree"])
def test_aralia(row):
    path = OPEN_PSA / "aralia" / f"{row['tree']}.xml"
    if row["tree"] == "nus9601":
        lower, upper = map(float, airproof.evaluate(path, outputs="r1.bounds").values())
        (estimate,) = airproof.simulate(path, seed=1).values()
        assert lower < upper < 1.01 * lower
        assert float(estimate.value) == pytest.approx(lower, rel=0.1)
        return
    if row["tree"] == "das9701":
        value = run_capped(2 * 10**9, "eval", path).out.split()[-1]
    else:
        (value,) = airproof.evaluate(path).values()
    assert float(value) == pytest.approx(float(row["probability"]), rel=1e-9, abs=0)


@needs_data
@needs_scram
@pytest.mark.parametrize("tree", COMPARED.split())
def test_randomised_aralia_against_scram(tree):
    text = randomised(tree)
    assert floats(from_xml(text)) == pytest.approx(scram_values(text), rel=6e-6, abs=0)


@needs_data
@needs_scram
@pytest.mark.parametrize("tree", ["baobab2", "chinese", "das9601", "isp9606"])
def test_cut_sets_and_importance_against_scram(tree):
    text = randomised(tree)
    report, derivation = scram(text, "--importance", "true"), from_xml(text).derive()
    (name,), found = derivation.outputs, next(report.iter("sum-of-products"))
    sets = cut_sets(derivation, name, 30, 6)
    assert sets.by_order == {
        n: int(c) for n, c in enumerate(found.get("distribution").split(), 1) if int(c)
    }
    likeliest = sorted((float(p.get("probability")) for p in found.iter("product")), reverse=True)
    assert [float(cut.probability) for cut in sets.most_probable] == pytest.approx(
        likeliest[:30], rel=2e-5, abs=0
    )
    # SCRAM has the wrong sign for some events of a tree that is not coherent.
    if sets.coherent:
        ours = {row.event: row for row in importance(derivation, name, 8)}
        for event in next(report.iter("importance")):
            row, theirs = (
                ours[event.get("name")],
                (event.get(k) for k in ("MIF", "CIF", "DIF", "RAW", "RRW")),
            )
            measures = [row.birnbaum, row.criticality, row.diagnosis, row.raw, row.rrw]
            assert list(map(float, measures)) == pytest.approx(list(map(float, theirs)), rel=1e-5)


@needs_scram
def test_scram_reads_what_is_written():
    source = random.Random(1)
    for _ in range(6):
        model = tangle(source, 12, 14, ("and", "or", "xor", "atleast")).model
        assert scram_values(open_psa_text(model, ["top"])) == pytest.approx(floats(model), rel=6e-6)


@needs_data
@needs_scram
@pytest.mark.parametrize("name", ["HIPPS", "SmallTree", "bcd", "common_cause", "substitutions"])
def test_scram_reads_a_rewritten_example(name):
    model = airproof.load(OPEN_PSA / "examples" / f"{name}.xml")
    text = open_psa_text(model, list(model.derive().outputs))
    assert scram_values(text) == pytest.approx(floats(model), rel=6e-6)
