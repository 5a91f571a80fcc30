"""A file in another code page is never taken for Windows-1252 in silence, where it can be told."""

from pathlib import Path

import pytest

from airproof import AirproofWarning, InputError
from airproof.symbolic.inputs.files import decoded


def read(name, page):
    return decoded(f"name,p\n{name},0.1\n".encode(page), Path("rows.csv"))


@pytest.mark.parametrize(
    ("name", "page"),
    [
        *((name, "cp932") for name in ("誘導表スイッチ", "電源", "ポンプ", "弁", "表")),
        *(("電源", page) for page in ("iso2022-jp", "euc-jp", "cp950", "cp936")),
        ("泵", "cp936"),
        ("펌프", "cp949"),
        ("насос", "koi8-r"),
    ],
)
def test_other_scripts_are_refused(name, page):
    with pytest.raises(InputError, match=r"line 2.*Save it as UTF-8"):
        read(name, page)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("défaut", "mac-roman"),
        ("défaut", "cp850"),
        ("połowa", "cp1250"),
        ("насос", "cp866"),
        ("газ", "cp1251"),
    ],
)
def test_garbled_words_are_warned_of(name, page):
    with pytest.warns(AirproofWarning, match="line 2.*garbled"):
        read(name, page)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    ["Défaillance — cœur", "Größe", "inspeção", "“été” à 5 °C ±2 µs", "¿Qué? Nº 1", "Ääni", "m³/h"],
)
def test_western_text_is_read_in_silence(name):
    assert name in read(name, "cp1252")
