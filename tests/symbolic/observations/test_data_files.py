"""Files of measurements, as people and programs write them."""

import math
import warnings

import openpyxl
import pytest

import airproof
from airproof import InputError
from airproof.symbolic.inputs.toml_file import Field, Place
from airproof.symbolic.observations.observed import observed_in
from airproof.symbolic.observations.reading import read_data

OBSERVED = observed_in(airproof.load("rome-krishnan/north-atlantic"), None)
VALUES = [0.5, -1.25, 1234.5]


def read(tmp_path, content, **options):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_data(Field({"file": str(path)} | options, Place("data")), OBSERVED).samples


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0.5\n-1.25\n1234.5", {}),
        ("error\r\n0.5\r\n\r\n−1.25\r\n1.2345E+03\r\n", {}),
        ("error\n0,5\n-1,25\n1234,5\n", {}),
        ("0,5\n-1,25\n1234,5\n", {"decimal": ","}),
        ("flight;Error\nA1;0,5\nB2;-1,25\nC3;1234,5\n", {}),
        ('flight,error\n"A, 1","0,5"\nB,"-1,25"\nC,"1234,5"\n', {}),
        (",error\n0,0.5\n1,-1.25\n2,1234.5\n", {}),
        (
            "Survey of 2024\nYear,2024\n\nid,error,level\n1,0.5,3\n2,-1.25,3\n3,1234.5,3\n",
            {"column": "Error"},
        ),
        ("# From radar\n7 0.5\n8 -1.25\n9 1234.5\n", {"column": 2}),
        (
            "a\tcross track\n1\t0.5\n2\t-1.25\n3\t1234.5\n".encode("utf-16"),
            {"column": "cross_track"},
        ),
        ("error (km)\n0.926\n-2.315\n2286.294\n", {}),
        ("id,x\na,\uff10.\uff15\nb,-1.25\nc,1234.5\n", {}),
        ("error_m\n926\n-2315\n2286294\n", {}),
        ("error_min\n0.5\n-1.25\n1234.5\n", {}),
        ("error (ft)\n0.5\n-1.25\n1234.5\n", {"unit": "NM"}),
        ("error\n0.5\nerror\n-1.25\n1234.5\n", {}),
    ],
)
def test_values(tmp_path, content, options):
    (sample,) = read(tmp_path, content, **options)
    assert sample.lower.tolist() == sample.upper.tolist() == pytest.approx(VALUES)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [("flight", "error"), *zip("ABC", VALUES, strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    (sample,) = read(tmp_path, (tmp_path / "book.xlsx").read_bytes())
    assert sample.lower.tolist() == VALUES


def test_counts_censoring_and_gaps(tmp_path):
    with pytest.warns(airproof.AirproofWarning, match="row 4.*missing. 2 such"):
        (sample,) = read(tmp_path, "x,count\n2,7\n>= 30,2\nNA,1\n,1\n≤-4,3\n", rounded=2)
    assert list(zip(sample.lower, sample.upper, sample.counts, strict=True)) == [
        (1, 3, 7),
        (29, math.inf, 2),
        (-math.inf, -3, 3),
    ]
    (bins,) = read(tmp_path, "From (km);To (km);Count\n;0;5\n0;1,8520;6\n1,8520;inf;0\n")
    assert (bins.lower.tolist(), bins.upper.tolist()) == ([-math.inf, 0], pytest.approx([0, 1]))
    first, second = read(tmp_path, "beyond,count,flights\n20,1,100\n10,4,100\n10,2,50\n")
    assert (first.counts.tolist(), second.counts.tolist()) == ([96, 3, 1], [48, 2])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no row of numbers"),
        ("a,b\n1,2\n3,4\n", {}, "name the column.*'a', 'b'"),
        ("a,b\n1,2\n", {"column": "c"}, "no column 'c'"),
        ("a,a\n1,2\n", {"column": "a"}, "several columns"),
        ("0,5\n1,25\n", {}, "one number or two"),
        ("x\n1\n2x\n3\n", {}, "row 3, column 'x': found '2x'"),
        ("1.o\n2\n3\n", {}, "row 1.*found '1.o'"),
        ("id,x\na,about 0.5\nb,1\nc,2\n", {}, "row 2.*found 'about"),
        ("id,x\na,1\nb,2\nTotal,3\n", {}, "row 4: 'Total' is no measurement"),
        ("x\n1\n1_0\n", {}, "row 3"),
        ("x\n1\n1e999\n", {}, "too large"),
        ("x\n1\n#DIV/0!\n", {}, "holds the error"),
        ("id;x\n1;1.234\n2;5\n", {"column": "x"}, "ambiguous"),
        ('x\n0.5\n"1,234"\n', {}, "ambiguous"),
        ("id,x\na,1\nb,0,5\nc,2\n", {}, "row 3: the row has more cells"),
        ("x (h)\n1\n", {}, "a unit of a time"),
        ("lower,upper,count\n0,1,\n", {}, "row 2: the count must be"),
    ],
)
def test_bad_files(tmp_path, content, options, message):
    with warnings.catch_warnings(), pytest.raises(InputError, match=message):
        warnings.simplefilter("ignore")
        read(tmp_path, content, **options)
