import contextlib
import datetime
import io
import re
import zipfile
from fractions import Fraction

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from airproof.symbolic.base.errors import AirproofError, InputError, LimitError, Place
from airproof.symbolic.inputs.toml_file import Field
from airproof.symbolic.language.expression import Number
from airproof.symbolic.language.grammar import Scope, parse_expression
from airproof.symbolic.tables import Column, grid, read_table

COLUMNS = (Column("name"), Column("p", ("probability",)), Column("spare", required=False))
CLEAN = "name,p\nréseau,0.05\nb,1.04E-06\n"
VALUES = [("réseau", Fraction(1, 20)), ("b", Fraction(104, 10**8))]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read(content, **options):
        (folder / "été 1.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_table(Field({"file": "été 1.csv", **options}, Place("m.toml"), folder), COLUMNS)

    return read


def values(found):
    return [(row["name"].text(), row["p"].number()) for row in found.rows]


def workbook(*sheets, edit=lambda name, part: part):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet(f"S{len(book.worksheets) + 1}")
        for row in rows:
            sheet.append(row)
    saved, edited = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, edit(name, old.read(name)))
    return edited.getvalue()


ROWS = [["name", "p"], ["réseau", 0.05], ["b", 1.04e-6]]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n,\n", ",,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", "   ", " , ", "\xa0,\u200b")),
        CLEAN.replace("é", "e\u0301"),
        "Rates, 2020\n\n" + CLEAN + "# the end\n",
        "sep=:\n" + CLEAN.replace(",", ":"),
        CLEAN.replace("b,", "name,p\nb,") + "\x1a",
        "NAME ; Probability\nréseau;0,05\nb;1,04E-06",
        'name,p\n"réseau" , "5,0 %"\nb,"1,04E−06"\n',
        "Notes,P,#old,Name\nx,5%,1,réseau\ny,\uff11.\uff10\uff14e-6,2,b\n",
        workbook(ROWS),
        workbook([["About"]], [["A title"], [], *([None, *row] for row in ROWS)]),
        workbook([["name", "p"], ["re\u0301seau ", "5 %"], ["b", "1,04E-06"]]),
        workbook(ROWS, edit=lambda _, part: part.replace(b'ref="A1:B3"', b'ref="A1:A1"')),
    ],
    ids=lambda content: ascii(content[:2] if content[:2] == b"PK" else content[:30]),
)
def test_ordinary_files_give_the_clean_result(table, content):
    assert values(table(content)) == VALUES


@pytest.mark.parametrize(
    ("content", "options", "value"),
    [
        ("name,p\na,1.234\n", {}, "1.234"),
        ("name;p\na;1,234\nb;0,5\n", {}, "1.234"),
        ("name;p\na;1.234\nb;0.5\n", {}, "1.234"),
        ("name;p\na;1,234\n", {"decimal": ","}, "1.234"),
        ("name;p\na;0,234\n", {}, "0.234"),
        ("name;p\na;−1,234e3\n", {}, "-1234"),
        ("name;p\nшлюз;2\n".encode("cp1251"), {"encoding": "cp1251"}, "2"),
        (workbook([["name", "p"], ["a", 1.234], ["b", "0,5"]]), {}, "1.234"),
    ],
    ids=range(8),
)
def test_what_the_table_or_the_model_settles(table, content, options, value):
    assert values(table(content, **options))[0][1] == Fraction(value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('name,p\na,"1,234"\n', "row 2, column 'p': '1,234' is ambiguous"),
        ("name;p\na;1.234\n", "'1.234' is ambiguous"),
        ("name\tp\na\t1.234\nb\t0,5\n", "'1.234' is ambiguous"),
        ("name;p\na;1.234,5\n", "thousands separators"),
        ("name;p\na;1 234\n", "thousands separators"),
        ("name,p\na,0,5\n", "row 2: '5' stands under no heading"),
        ("name,p,note\na,0,5,\n", "0,5 may be one number"),
        ("name,p,spar\na,1,2\n", "'spar' is not known. Did you mean 'spare'"),
        ("name,p,probability\na,1,2\n", "mean the same"),
        ("name,q\na,1\n", "Row 1 comes nearest, but lacks 'p'"),
        ("", "no row has the headings"),
        ("name,p\n", "no row under the headings"),
        ("name,p\na\n", "the cell is empty"),
        ('name,p\n"a,1\nb,2\n', "row 2: the row cannot be split"),
        ("name,p\na,#DIV/0!\n", "holds the error"),
        ("name,p\na,=1-B2\n", "formula saved as text"),
        ("name,p\na,1/2/2024\n", "looks like a date"),
        ("name,p\na,(1.5)\n", "minus sign"),
        ("name,p\na,10²\n", "Give a number"),
        ("name,p\na,1e999999999\n", "past the limits"),
        ("name,p\na," + "1" * 100_000 + "x\n", "Give a number"),
        ("name,p\nшлюз,1\n".encode("cp1251"), "line 2: this is not text in UTF-8"),
        ("name,p\né,1\n".encode() + b"\xe9,2\n", "or a mixture"),
        (b"\xd0\xcf\x11\xe0 and so on", "old .xls workbook"),
        (b"PK\x03\x04 and so on", "not a workbook"),
        (workbook(ROWS, ROWS), "'S1', 'S2' all have these columns"),
        (workbook([ROWS[0], ["a", "=1-0.7"]]), "sheet 'S1', row 2, column 'p': the formula has no"),
        (workbook([ROWS[0], ["a", "#N/A"]]), "holds the error '#N/A'"),
        (workbook([ROWS[0], ["a", datetime.date(2024, 5, 1)]]), "holds the date"),
        (workbook(ROWS, edit=lambda _, part: b'<!DOCTYPE a [<!ENTITY b "c">]>' + part), "entities"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "file",
)
def test_refusals_name_the_cause(table, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        values(table(content))


def test_expressions_take_decimal_commas_unless_a_comma_could_part_arguments(table):
    first, second = table("name;p\na;1 − 0,5*x\nb;max(0,5)\n").rows
    scope = Scope(["x"])
    assert first["p"].entry(scope).expression == parse_expression("1 - 0.5*x", scope, Place(""))
    with pytest.raises(InputError, match="part two arguments"):
        second["p"].entry(scope)


def test_cells_of_other_types(table):
    (row,) = table("name,p,spare\nAND,3.0,Yes\n").rows
    assert (row["name"].choice(["and", "or"]), row["p"].integer(0, 3)) == ("and", 3)
    assert row["spare"].flag()
    with pytest.raises(InputError, match="Give 1 or 0"):
        row["p"].flag()


def test_a_sheet_can_be_named(table):
    content = workbook([ROWS[0], ["x", 1]], ROWS)
    assert values(table(content, sheet="S2")) == VALUES


def test_a_formula_counts_only_if_a_spreadsheet_computed_it(table):
    def with_result(_, part):
        return re.sub(rb"<v ?/>|<v></v>", b"<v>0.30000000000000004</v>", part)

    def computed(name, part):
        return with_result(name, part).replace(b'fullCalcOnLoad="1"', b"")

    rows = [ROWS[0], ["a", "=1-0.7"]]
    (row,) = table(workbook(rows, edit=computed)).rows
    assert row["p"].entry(Scope()).expression == Number(Fraction(3, 10))
    for edit in (with_result, lambda _, part: part.replace(b'fullCalcOnLoad="1"', b"")):
        with pytest.raises(InputError, match="no saved result"):
            values(table(workbook(rows, edit=edit)))


def merging(cells):
    merged = b'</sheetData><mergeCells><mergeCell ref="%s"/></mergeCells>' % cells
    return lambda _, part: part.replace(b"</sheetData>", merged)


def test_a_cell_merged_downwards_counts_in_each_of_its_rows(table):
    rows = [["name", "p", "spare"], ["a", 1, "x"], ["b", 2], ["c", 3]]
    found = table(workbook(rows, edit=merging(b"C2:C3")))
    assert [row["spare"].text() for row in found.rows] == ["x", "x", ""]


def test_limits(table, monkeypatch):
    bomb = bytearray(workbook(ROWS))
    size_in_directory = bomb.rindex(b"PK\x01\x02") + 24
    bomb[size_in_directory : size_in_directory + 4] = (2**31).to_bytes(4, "little")
    monkeypatch.setattr(grid, "MAX_CELLS", 1000)
    far = workbook(ROWS, edit=lambda _, part: part.replace(b'<row r="3"', b'<row r="999999999"'))
    for content in (
        bytes(bomb),
        far,
        CLEAN + "a,1\n" * 400,
        workbook(ROWS, edit=merging(b"A1:A9999999")),
    ):
        with pytest.raises(LimitError):
            table(content)


def read_everything(table, content):
    with contextlib.suppress(AirproofError):
        for row in table(content).rows:
            for read in (lambda c: c.entry(Scope(["x"])), lambda c: c.flag(), lambda c: c.number()):
                with contextlib.suppress(AirproofError):
                    read(row["p"])


PIECES = [*',;\t"\n\r .%-−e1059x(=#\0\ufeff²', "name", "p", "max(", "sep=", "1,234", "9^9^9"]


@settings(max_examples=settings().max_examples * 12)
@given(
    st.sampled_from(["", "name,p\na,", "name;p\na;"]),
    st.lists(st.sampled_from(PIECES)).map("".join),
    st.binary(max_size=3),
)
@pytest.mark.filterwarnings("ignore::airproof.AirproofWarning")
def test_no_text_raises_anything_but_our_errors(table, head, text, tail):
    read_everything(table, (head + text).encode() + tail)


@given(st.integers(0, 10**6), st.binary(max_size=4), st.sampled_from(["sheet1.", "workbook.", "y"]))
def test_no_damaged_workbook_raises_anything_but_our_errors(table, where, junk, damaged):
    def damage(name, part):
        at = where % len(part)
        return part[:at] + junk + part[at + 1 :] if damaged in name else part

    read_everything(table, workbook(ROWS, edit=damage))
    read_everything(table, damage(damaged, workbook(ROWS)))
