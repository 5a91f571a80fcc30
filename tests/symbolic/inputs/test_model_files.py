import codecs
from fractions import Fraction

import pytest

import airproof
from support import DATA, loaded, run

REGION = (DATA / "region.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "fragments"),
    [
        ("aircraft =", "aircarft =", ["aircarft", "Did you mean 'aircraft'"]),
        ("p0 = 0.1", "p0 = 1.5", ["loss[0][0]", "1.5", "from 0 to 1"]),
        ('"1 - q"]', "0.5]", ["air", "0.501", "sum to 1"]),
        ("q = 1e-3", 'q = "sqrt(r)"', ["circular", "q -> r -> q"]),
        ("n = 100", "n = 2.5", ["aircraft", "2.5", "whole number"]),
        ("n = 100", "n = ", ["line 11", "not valid TOML"]),
        ("n = 100", "n = true", ["parameters.n", "true"]),
        ("q = 1e-3", "q = nan", ["parameters.q", "finite"]),
        ("q = 1e-3", 'q = "1/0"', ["parameters.q", "no finite value"]),
        ("q = 1e-3", 'q = "9^9^9^9"', ["parameters.q", "no finite value"]),
        ("q = 1e-3", 'q = "1e-3 /h"', ["a pure number", "units"]),
        ('["p1", "p1"]]', '["p0", "p1"]]', ["loss[0][1]", "no order"]),
        ("format = 1", "format = 2", ["format 2", "Upgrade"]),
        ('"region"', '"regoin"', ["Did you mean 'region'"]),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(tmp_path, old, new, fragments):
    path = tmp_path / "bad.toml"
    path.write_text(REGION.replace(old, new))
    code, out, err = run("eval", path)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert all(fragment in err for fragment in ["bad.toml", *fragments]), err


@pytest.mark.parametrize(
    ("setting", "fragment"),
    [
        ("q=2", "from 0 to 1"),
        ("qq=1", "Did you mean 'q'"),
        ("q=r", "circular"),
        ("q", "NAME=VALUE"),
    ],
)
def test_set_is_checked_like_the_file(setting, fragment):
    code, _, err = run("eval", DATA / "region.toml", "--set", setting)
    assert code == 2
    assert fragment in err


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
    ],
)
def test_encodings_and_line_ends(tmp_path, encode):
    path = tmp_path / "mon modèle.toml"
    path.write_bytes(encode(REGION.replace("Five-mile", "Région").replace("p0", "défaut")))
    model = airproof.load(path)
    assert model.title.startswith("Région")
    assert str(airproof.evaluate(model)["variance_ratio"]) == "5.897926294"


def test_a_derived_parameter_follows_unless_it_is_set():
    model = loaded(REGION)

    def mean(**values):
        return Fraction(
            str(airproof.evaluate(model, {"n": 2, "p1": 0, **values})["centralized.mean"])
        )

    assert mean(q=0.5) == Fraction(1, 40)
    assert mean(q=0.5, r=0.5) == Fraction(1, 20)


def test_weights_can_be_normalised():
    text = REGION.replace('["q", "1 - q"]', "[1, 999]").replace(
        "air =", 'weights = "normalise"\nair ='
    )
    assert str(airproof.evaluate(loaded(text))["distributed.variance"]) == "5.000413591e-2"
