import pytest
from readers import Page

import airproof
from airproof.proofs.verdict import Check, Status, Verification
from airproof.reports import notebook
from support import DATA, loaded


@pytest.fixture(scope="module")
def display():
    """What a notebook shows for an object."""
    shells = pytest.importorskip("IPython.core.interactiveshell").InteractiveShell
    config = pytest.importorskip("traitlets.config").Config(HistoryManager={"enabled": False})
    formatter = shells.instance(config=config).display_formatter
    notebook.register()
    yield lambda shown: Page(formatter.format(shown)[0]["text/html"])
    shells.clear_instance()


def test_a_model_shows_its_parameters_as_text(display):
    text = (DATA / "region.toml").read_text().replace('title = "', 'title = "<script>$x$ ', 1)
    page = display(loaded(text))
    assert "<script>$x$ " in page.text
    assert "script" not in page.tags
    assert "q^2" in page.text


def test_a_derivation_shows_numbered_formulas(display):
    page = display(airproof.derive(DATA / "region.toml"))
    assert "mfrac" in page.tags
    assert "(10)" in page.text


def test_values_show_every_certain_digit(display):
    evaluation = airproof.evaluate(DATA / "region.toml", outputs="variance_ratio", digits=20)
    digits = str(evaluation["variance_ratio"]).partition("e")[0].replace(".", "")
    assert len(digits) == 20
    for shown in (evaluation, evaluation["variance_ratio"]):
        assert digits in display(shown).text.replace(".", "")


def test_verdicts_show_their_evidence(display):
    check = Check("c", "A claim", Status.REFUTED, "It fails.", counterexample={"x": "1/3"})
    assert "A claimrefutedIt fails. Counterexample: x = 1/3." in display(check).text
    assert "1 refuted; 1 not as expected." in display(Verification([check])).text
