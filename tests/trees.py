"""Random fault trees, their truth by plain enumeration, and the outside data and oracle."""

import functools
import itertools
import math
import os
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import strategies as st

import airproof
from airproof.symbolic.boolean.formula import Connective, formula_text
from support import Run, loaded

_DATA, _SCRAM = os.environ.get("AIRPROOF_OPEN_PSA"), os.environ.get("AIRPROOF_SCRAM")
OPEN_PSA = Path(_DATA or "")
needs_data = pytest.mark.skipif(not _DATA, reason="AIRPROOF_OPEN_PSA names no Open-PSA data")
needs_scram = pytest.mark.skipif(not _SCRAM, reason="AIRPROOF_SCRAM names no SCRAM program")

CHANCES = st.one_of(
    st.builds("0.{:03}".format, st.integers(1, 999)),
    st.builds("{}e-{}".format, st.integers(1, 9), st.integers(1, 300)),
    st.builds("0.{}7".format, st.integers(1, 30).map(lambda count: "9" * count)),
    st.sampled_from(["0", "1", "0.5"]),
)


class Tree:
    """Events with their probabilities as text, and gates, of which the last is `top`."""

    def __init__(self, chances, gates):
        self.texts, self.gates = chances, gates
        self.chances = {name: Fraction(text) for name, text in chances.items()}

    def __repr__(self):
        events = "".join(f"{name} = {text}\n" for name, text in self.texts.items())
        gates = "".join(f'{name} = "{formula_text(body)}"\n' for name, body in self.gates.items())
        return f'format = 1\nkind = "fault-tree"\n[events]\n{events}[gates]\n{gates}'

    @functools.cached_property
    def model(self):
        return loaded(repr(self))

    def holds(self, formula, failed):
        if not isinstance(formula, Connective):
            if formula in self.gates:
                return self.holds(self.gates[formula], failed)
            return formula is True or formula in failed
        true = sum(self.holds(part, failed) for part in formula.arguments)
        if formula.operator in ("not", "xor"):
            return true % 2 == (formula.operator == "xor")
        return true >= {"and": len(formula.arguments), "or": 1}.get(formula.operator, formula.count)

    def failing_states(self, formula="top"):
        sizes = range(len(self.chances) + 1)
        states = (frozenset(s) for n in sizes for s in itertools.combinations(self.chances, n))
        return [state for state in states if self.holds(formula, state)]

    def weight(self, states, **changed):
        chances = (self.chances | changed).items()
        return sum(math.prod(p if e in state else 1 - p for e, p in chances) for state in states)


@st.composite
def trees(draw, chances=CHANCES, most=7):
    """Mostly and and or, as real trees are, so that the rewriting rules and modules come up."""
    events = {f"e{i}": draw(chances) for i in range(draw(st.integers(2, most)))}
    operators = ["and", "or"] * 3 + ["atleast"] + ["xor", "not"] * draw(st.booleans())
    names, gates = list(events), {}
    for name in [*(f"g{i}" for i in range(draw(st.integers(1, 7)))), "top"]:
        operator = draw(st.sampled_from(operators))
        pool = st.sampled_from(names + names[-3:] * 3 + [True, False] * (name == "g2"))
        size = 1 if operator == "not" else draw(st.integers(2, 4))
        parts = [draw(pool) for _ in range(size)]
        if "not" in operators and draw(st.booleans()):
            parts[0] = Connective("not", (parts[0],))
        count = draw(st.integers(1, size)) if operator == "atleast" else 0
        gates[name] = Connective(operator, tuple(parts), count)
        names.append(name)
    return Tree(events, gates)


def tangle(random, events, gates, operators=("and", "or", "or", "atleast")):
    """A larger tree, in which gates share events freely and the top uses every gate."""
    chances = {
        f"e{i}": f"{random.uniform(1, 9):.2f}e-{random.randint(1, 2)}" for i in range(events)
    }
    names, table, unused = list(chances), {}, []
    for index in range(gates):
        parts = [
            *random.sample(names, 2),
            unused.pop(0) if len(unused) > 3 else random.choice(names),
        ]
        table[f"g{index}"] = Connective(
            kind := random.choice(operators), tuple(parts), 2 * (kind == "atleast")
        )
        names.append(f"g{index}")
        unused.append(f"g{index}")
    return Tree(chances, table | {"top": Connective("atleast", tuple(unused), 2)})


def from_xml(body, **other_files):
    """The model with this inside <opsa-mef>. `data_xml="..."` puts data.xml beside it."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in other_files.items():
            Path(folder, ".".join(name.rsplit("_", 1))).write_text(content, encoding="utf-8")
        path = Path(folder, "model.xml")
        whole = body if "<opsa-mef" in body else f"<opsa-mef>\n{body}\n</opsa-mef>"
        path.write_text(whole, encoding="utf-8")
        return airproof.load(path)


def scram(text, *flags):
    """SCRAM's report on a model."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.xml").write_text(text, encoding="utf-8")
        command = [_SCRAM, "--bdd", "--probability", "true", *flags, Path(folder, "model.xml")]
        return ElementTree.fromstring(
            subprocess.run(command, capture_output=True, check=True).stdout
        )


def scram_values(text):
    report = scram(text, "--limit-order", "1")
    found = {s.get("name"): s.get("probability") for s in report.iter("sum-of-products")}
    found |= {s.get("name"): s.get("value") for s in report.iter("sequence")}
    return {name: float(value) for name, value in found.items()}


def floats(model, values=None):
    return {
        name: float(value) for name, value in airproof.evaluate(model, values, digits=17).items()
    }


def run_capped(memory, *words):
    """The command line, in a process with this many bytes of address space."""
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [sys.executable, "-m", "airproof", *map(str, words)],
        capture_output=True,
        text=True,
        check=False,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (memory, memory)),
    )
    return Run(done.returncode, done.stdout, done.stderr)
