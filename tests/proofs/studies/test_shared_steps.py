"""A study's models and settings share the values of steps, yet each gets its own number."""

from fractions import Fraction

import pytest

import airproof
from airproof.proofs.subjects import load

TREE = """
format = 1
kind = "fault-tree"
events = {{ A = "p", B = "q" }}
gates = {{ top = "A {gate} B" }}
parameters = {{ p = 0.1, q = "2*p" }}
"""
USER = """
format = 1
kind = "formula"
uses = {{ part = "{gate}.toml" }}
outputs = {{ top = "part.top/2" }}
"""
STUDY = """
format = 1
kind = "study"
title = "Mine"
[models]
both = "and.toml"
either = "or.toml"
half-both = "u-and.toml"
half-either = "u-or.toml"
[[comparisons]]
id = "t"
title = "T"
value = "top"
rows = [
  { label = "a", model = "both" },
  { label = "b", model = "either" },
  { label = "c", model = "both", set = { p = 0.3 } },
  { label = "d", model = "both", set = { q = 0.3 } },
  { label = "e", model = "half-both" },
  { label = "f", model = "half-either" },
]
"""


def test_like_names_with_other_meanings_share_nothing(tmp_path):
    for gate in ("and", "or"):
        (tmp_path / f"{gate}.toml").write_text(TREE.format(gate=gate))
        (tmp_path / f"u-{gate}.toml").write_text(USER.format(gate=gate))
    (tmp_path / "study.toml").write_text(STUDY)
    (table,) = load(tmp_path).comparisons
    found = [row.quantity.value(6).exact for row in table.rows]
    assert found == list(map(Fraction, ["0.02", "0.28", "0.18", "0.03", "0.01", "0.14"]))


@pytest.mark.parametrize("name", ["noh", "rome-krishnan", "shortle-2012", "thipphavong"])
def test_the_last_setting_of_each_table_is_as_when_evaluated_alone(name):
    study = load(name)
    for table in study.comparisons:
        quantities = [x.quantity for x in table.rows[-2:] if x.quantity and not x.quantity.goal]
        for quantity in quantities if table.id != "table-14" else ():
            shared, model = quantity.value(6), quantity.derivation.model
            if quantity.entry.text in quantity.derivation.outputs:
                alone = airproof.evaluate(model, outputs=quantity.entry.text, digits=6)
                assert shared.as_json() == alone[quantity.entry.text].as_json()
