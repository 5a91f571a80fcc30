import airproof
from airproof.reports.content.document import Numeral, Paragraph
from airproof.reports.kinds.event_tree import sections
from support import DATA, loaded

LONG = """
format = 1
kind = "event-tree"
start = ["a", 100]
transitions = [
  ["a", "100 to 1 by 1", "a", "t - 1", 0.5],
  ["a", "100 to 1 by 1", "hit", "t", 0.5],
  ["a", 0, "missed", 0, 1],
]
"""


def test_a_small_tree_is_drawn_pair_by_pair_with_its_whole_table():
    drawn, reached = sections(airproof.evaluate(airproof.load(DATA / "event-tree.toml")))
    diagram = drawn.parts[0].drawing
    assert (len(diagram.nodes), len(diagram.edges)) == (7, 8)
    assert sum(edge.dashed for edge in diagram.edges) == 6
    (table,) = reached.parts
    assert table.header == ["State", "2", "1.5", "1", "0"]
    assert table.rows[0][1:] == [Numeral("1.000"), Numeral("9.999e-3"), "", ""]


def test_a_long_tree_is_drawn_state_by_state_with_some_of_its_times():
    drawn, reached = sections(airproof.evaluate(loaded(LONG)))
    assert {node.label for node in drawn.parts[0].drawing.nodes} == {"a", "hit", "missed"}
    assert isinstance(reached.parts[0], Paragraph)
    assert "24 of the 101 times" in reached.parts[0].text
    assert [row[-1] for row in reached.parts[-1].rows if row[0].text == "missed"] == [
        Numeral("7.889e-31")
    ]
