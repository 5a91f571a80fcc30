"""What a page says that it leaves out, or rounds."""

import pytest

import airproof
from airproof.numeric.evaluate.precise import Evaluation
from airproof.proofs.simulation.estimate import risk_text
from airproof.reports.sections import analysis, comparisons


@pytest.mark.parametrize(
    ("risk", "text"), [(1e-6, "1.0e-6"), (1e-6 / 4, "2.5e-7"), (1e-6 / 16, "6.3e-8")]
)
def test_a_chance_of_missing_is_rounded_up(risk, text):
    assert risk_text(risk) == text


def test_a_ranking_names_what_it_cannot_rank():
    evaluation = Evaluation(airproof.load("noh/case-1").derive(), "unmanned.miss_stepped")
    (section,) = analysis.sections(evaluation)
    assert "radar_range" in repr(section.parts[1].caption)


def test_named_quantities_are_defined():
    (section,) = comparisons._named(airproof.load("thipphavong"))
    assert "nmac - N1 - N3 - N4 - N5" in repr(section) and "only_mode_1=1" in repr(section)
