"""Open-PSA files: includes, entities, encodings, and the names that are written."""

import codecs
from fractions import Fraction

import pytest
from hypothesis import given
from markup import EVENTS, A, event, rewritten, tag, top, tree
from trees import floats, from_xml, trees

import airproof
from airproof import InputError, LimitError
from airproof.symbolic.open_psa.writer import open_psa_text
from support import loaded

DATA = tag("model-data", EVENTS)
XINCLUDE = (
    '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{}" '
    'xpointer="xpointer(/opsa-mef/*)"/>'
)


def with_entity(declaration, use):
    return f"<!DOCTYPE opsa-mef SYSTEM 'mef.dtd' [{declaration}]><opsa-mef>{use}</opsa-mef>"


def including(name):
    yield tree(A, "") + f'<include file="{name}"/>'
    yield tree(A, "") + XINCLUDE.format(name)
    yield with_entity(f'<!ENTITY data SYSTEM "{name}">', tree(A, "") + "&data;")


def test_a_model_in_several_files(tmp_path):
    first, second, third = including("data.xml")
    assert (
        top(first, data_xml=tag("opsa-mef", DATA))
        == top(second, data_xml=tag("opsa-mef", DATA))
        == 0.1
    )
    assert top(first, data_xml=DATA) == top(third, data_xml=DATA) == 0.1
    for name, body in (("a.xml", tree(A, "")), ("b.xml", DATA)):
        (tmp_path / name).write_text(tag("opsa-mef", body))
    assert floats(airproof.load(tmp_path / "a.xml", tmp_path / "b.xml")) == {"top": 0.1}
    with pytest.raises(InputError, match=r"model\.xml -> data\.xml -> model\.xml"):
        from_xml(first, data_xml='<opsa-mef><include file="model.xml"/></opsa-mef>')


def test_nothing_outside_the_folder_is_read(tmp_path):
    outside, path = tmp_path / "data.xml", tmp_path / "model" / "model.xml"
    outside.write_text(DATA)
    path.parent.mkdir()
    (path.parent / "link.xml").symlink_to(outside)
    for name in ("../data.xml", "..\\data.xml", str(outside), outside.as_uri(), "link.xml"):
        for body in including(name):
            path.write_text(body if "<opsa-mef>" in body else tag("opsa-mef", body))
            with pytest.raises(InputError, match="outside the model's folder"):
                airproof.load(path)


def test_entities_are_expanded_within_limits_and_never_dropped():
    assert top(with_entity('<!ENTITY p "0.25">', event("&p;"))) == 0.25
    with pytest.raises(InputError, match="undefined entity"):
        from_xml(with_entity("", event("0.&p;5")))
    growing = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    with pytest.raises(InputError, match="amplification"):
        from_xml(with_entity(f'<!ENTITY e0 "{"1" * 99}">{growing}', event("&e12;")))
    with pytest.raises(LimitError, match="nested"):
        from_xml(tree("<not>" * 9999 + A + "</not>" * 9999))


@pytest.mark.parametrize(
    ("name", "declared", "encoding", "mark"),
    [
        ("défaut", "UTF-8", "utf-8", codecs.BOM_UTF8),
        ("défaut", "UTF-8", "utf-16", b""),
        ("défaut", "UTF-16", "utf-8", b"\n "),
        ("cœur", "ISO-8859-1", "cp1252", b""),
        ("cœur", "ISO-8859-15", "iso-8859-15", b""),
        ("отказ", "windows-1251", "cp1251", b""),
    ],
)
def test_encodings(tmp_path, name, declared, encoding, mark):
    body = tag("opsa-mef", tree(A)).replace('"top"', f'" {name} "').replace("\n", "\r\n")
    text = f'<?xml version="1.0" encoding="{declared}"?>\r\n{body}'
    (tmp_path / "é m.XML").write_bytes(mark + text.encode(encoding))
    assert floats(airproof.load(tmp_path / "é m.XML")) == {name: 0.1}


@given(trees())
def test_a_written_tree_reads_back_the_same(tree):
    again = from_xml(open_psa_text(tree.model, ["top", "g0"]))
    found = airproof.evaluate(again, digits=30)
    assert list(found) == ["top", "g0"]
    for name, value in found.items():
        true = tree.weight(tree.failing_states(name))
        assert abs(Fraction(value.as_json()["value"]) - true) <= true / 10**29


def test_any_name_can_be_written():
    model = loaded(
        """format = 1
        kind = "fault-tree"
        title = "<1 & 2>"
        events = { "a b" = "1/3", a-b = "erfc(x)", "1<2" = "c/2", c = "-expm1(-x)" }
        gates = { "the top" = "'a b' and a-b and '1<2' and c and c" }
        parameters = { x = 0.7 }"""
    )
    assert floats(rewritten(model)) == {"the-top": floats(model)["the top"]}
