"""A figure differs only if our own assumptions cannot be to blame."""

import pytest

import airproof
from airproof.reports.content.document import Link, Table, plain
from airproof.reports.pages import index, jobs_of, page_of
from support import loaded

PAIR = """
format = 1
kind = "fault-tree"
events = {{ A = "p", B = "q" }}
gates = {{ both = "A and B", first = "A" }}
parameters = {{ p = 0.1, q = {{ value = 0.2, {q} }} }}
"""
STUDY = """
format = 1
kind = "study"
title = "Mine"
models.m = {{ file = "m.toml", role = "auxiliary" }}
{more}
[[comparisons]]
id = "t"
title = "T"
model = "m"
value = "both"
columns = ["alone", "together"]
rows = [
  {{ label = "Near together", published = "0.021" }},
  {{ label = "Far together", published = "0.09" }},
  {{ label = "Near alone", value = "first", published = "0.11" }},
  {{ label = "Set together", set = {{ q = 0.3 }}, published = "0.021" }},
  {{ label = "Scaled together", scale = {{ q = 2 }}, published = "0.06" }},
]
[[comparisons]]
id = "right"
title = "Right"
model = "m"
value = "first"
published = "0.1"
"""
TREE = '[[assumptions]]\nname = "the tree"\nstanding = "inferred"\nmodels = ["m"]\n'
ASSUMED = 'standing = "assumed"'


def study(q='source = "A table"', more=""):
    return loaded(STUDY.format(more=more), m_toml=PAIR.format(q=q))


@pytest.mark.parametrize(
    ("q", "more", "verdicts"),
    [
        ('standing = "printed"', "", "ddddd"),
        (ASSUMED, "", "uuddu"),
        (f"{ASSUMED}, plausible = [0.1, 0.4]", "", "udddu"),
        (f"{ASSUMED}, plausible = [0.1, 0.9]", "", "uuddu"),
        (f"{ASSUMED}, plausible = {{ one_of = [0.1, 0.15] }}", "", "ddddu"),
        ('source = "x"', TREE, "uuuuu"),
        ('source = "x"', TREE + 'through = ["q"]', "uuduu"),
        ('source = "x"', TREE + 'confirmed_by = ["right"]', "ddddd"),
        ('source = "x"', TREE + 'confirmed_by = ["right", "t"]', "uuuuu"),
    ],
)
def test_the_verdict_follows_the_standing_of_the_inputs(q, more, verdicts):
    *checks, right = airproof.verify(study(q, more))
    assert "".join(check.status[0] for check in checks) == verdicts and right.status == "agrees"
    for check in checks:
        assert check.is_not_reproduced == ("these assumptions" in check.evidence)
    assert checks[1].as_json()["ratio"] == "4.5"


def test_findings_quote_the_computed_numbers_and_the_index_ranks_the_gaps():
    more = """[[findings]]
text = "{a:3} ({a.published}) is {a.gap:1%} off; {b.agreeing} of {b.count}, {b}, {c.ratio} times."
rows = { a = "t/near-together", b = ["t/*-together", "right"], c = "t/far-*" }"""
    mine = study(more=more)
    assert mine.findings == ("0.0200 (0.021) is 5% off; 1 of 5, 0.020 to 0.10, 4.5 times.",)
    pages = {"mine": page_of(*jobs_of({"mine": mine}, None, 6))}
    found, contrary, _ = index(pages).parts
    assert Link("Evidence", "mine", "table-1") in found.parts[0].parts[0].items[0]
    gaps = [plain(row[-1]) for row in contrary.parts[-1].rows]
    assert gaps == ["4.5 times higher", "1.5 times higher", "30% lower", "10% higher", "5% higher"]
    shown = next(x for x in pages["mine"].document.parts[1].parts[0].parts if isinstance(x, Table))
    assert [plain(x) for x in shown.rows[0]][1::2] == ["0.11", "0.021"]
    assert plain(shown.rows[0][4]) == "0.0200000 differs"


@pytest.mark.parametrize(
    ("q", "more", "message"),
    [
        ("plausible = [0, 1]", "", "Add standing"),
        (f"{ASSUMED}, plausible = [0.3, 1]", "", "range around it"),
        (f"{ASSUMED}, plausible = [0, 2]", "", "probability"),
        (ASSUMED, 'findings = [{ text = "{a}", rows.a = "t/nere-alone" }]', "t/near-alone"),
        (ASSUMED, 'findings = [{ text = "{a.mean}", rows.a = "right" }]', "not a number of"),
        (ASSUMED, 'quantities.x = { model = "m", value = "2*x" }', "from itself"),
    ],
)
def test_a_slip_is_refused(q, more, message):
    with pytest.raises(airproof.InputError, match=message):
        airproof.verify(study(q, more))
