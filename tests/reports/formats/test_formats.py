import re
import subprocess
from collections import Counter

import pytest
import sympy
from readers import (
    Page,
    github_page,
    latex_pdf,
    pdf_pages,
    pdf_text,
    seen,
    squeezed,
    tool,
    typst_pdf,
)

import airproof
from airproof.proofs.verdict import Status
from airproof.reports.content import document as d
from airproof.reports.content.drawings import picture
from airproof.reports.content.formulas import Typesetter
from airproof.reports.formats import FORMATS, html, markdown, mathml, typst_math
from airproof.reports.formats.latex_text import escaped
from airproof.reports.sections.derivation import derivation_parts
from airproof.symbolic.base.kinds import MODEL_KINDS
from airproof.symbolic.language.labels import text_latex
from support import DATA

HOSTILE = [
    "<script>alert(1)</script><img src=x onerror=alert(1)> &amp; &#60; <!-- x",
    '"); #read("secret") #import "x" ] [ $x$ // y /* z \\" \\u{41} @ref <label>',
    r"\input{secret} \end{document} } { % ^^41 ~ # & _ \\ \( $$",
    "[a](b) ![c](d) *e* __f__ ~~g~~ `h` | i | www.example.org a@example.org http://example.org :x:",
    "1. one -- two --- three ,, <<q>>",
    "- dash",
    "# hash #",
    "[1pt] * ``` Müller Ångström",
]
PLAIN_TAGS = {"h1", "h2", "p", "a", "b", "i", "strong", "span", "code", "ul", "ol", "li"}
PLAIN_TAGS |= {"table", "thead", "tbody", "tr", "th", "td"}


def everywhere(text):
    """Sections that show the text ten times."""
    table = d.Table(text, [text, "B"], [[d.Code(text), text], [d.Numeral("1"), d.Strong(text)]])
    lists = [d.Bullets([text]), d.References([text])]
    return d.Section(text, [d.Paragraph(text), table, *lists, d.Paragraph(d.Link(text, "other"))])


@pytest.mark.parametrize("name", FORMATS)
def test_hostile_text_stays_text(name):
    document = d.Document(HOSTILE[1], HOSTILE[2], [everywhere(text) for text in HOSTILE])
    shown = seen(document, name)
    for text in HOSTILE:
        assert shown.count(squeezed(text)) >= 10, text


@pytest.mark.parametrize("name", ["html", "pdf", "tex"])
def test_hostile_names_stay_text_in_formulas(name):
    marks = ['<b>&"x', r"\input{x}$%#", "a_b_,;)(", "#read(x)]", "^~`|/*"]
    parts = [d.Equation([rf"\frac{{{text_latex(text)}}}{{2}}"]) for text in marks]
    shown = seen(d.Document("T", "", parts), name)
    assert all(text in shown for text in marks)


def test_hostile_text_makes_no_element():
    document = d.Document(HOSTILE[0], HOSTILE[3], [everywhere(text) for text in HOSTILE])
    on_github, in_browser = github_page(document), Page(html.render(document))
    assert set(on_github.tags) <= PLAIN_TAGS
    assert on_github.tags.count("li") == 3 * len(HOSTILE)
    assert not {"script", "img"} & set(in_browser.tags)
    for page in (on_github, in_browser):
        targets = [value for key, value in page.attributes if key in ("href", "src")]
        assert all(re.fullmatch(r"#s\d|other\.(md|html)", target) for target in targets)


@pytest.mark.parametrize("name", FORMATS)
def test_control_and_direction_codes_are_shown(name):
    document = d.Document("T", "", [d.Paragraph("a\x1b[31m\x00b\u202ec\ud800")])
    assert r"a\x1b[31m\x00b\u202ec\ud800" in seen(document, name)


def long_formulas():
    rate, k, y, w, z = sympy.symbols("rate k y w z")
    polynomial = sympy.expand((k + 2 * y - 3 * w + z) ** 5)
    nested = sympy.exp(-rate * (k - y) / (w + z * (1 - y))) * sympy.sqrt(1 + (k - w) ** 3 * rate)
    wide = z ** sympy.expand((k + y + w) ** 5)
    pieces = [Typesetter().pieces(formula) for formula in (polynomial, nested, wide)]
    return [*pieces, [r"\Pr\{k \geq 2\}", r"= \frac{y, w}{z; k}", r"+ \sqrt{y, w} [0, 1)"]]


@pytest.mark.parametrize("name", ["html", "pdf", "tex"])
def test_no_formula_loses_a_bracket_or_a_term(name):
    formulas = long_formulas()
    shown = Counter(seen(d.Document("", "", [d.Equation(pieces) for pieces in formulas]), name))
    source = "".join(piece for pieces in formulas for piece in pieces)
    marks = Counter(re.sub(r"\\[a-zA-Z]+", "", source).replace("-", "−"))
    for mark in "kywz+−[,;":
        assert shown[mark] == marks[mark], mark
    # The large brackets of TeX's fonts have no Unicode value.
    if name != "tex":
        assert [shown[mark] - len(formulas) for mark in "()"] == [marks["("], marks[")"]]


def test_markdown_keeps_every_piece_and_breaks_lines():
    formulas = long_formulas()
    document = d.Document("T", "", [d.Equation(pieces) for pieces in formulas])
    source = markdown.files({"page": document})["page.md"].decode()
    blocks = re.findall(r"```math\n(.*?)\n```", source, re.DOTALL)
    for number, (block, pieces) in enumerate(zip(blocks, formulas, strict=True), 1):
        bare = re.sub(r"\\(begin|end)\{aligned\}|\\cr\n&\\qquad \{\}|&", "", block)
        assert squeezed(bare) == squeezed("".join(pieces) + rf"\qquad ({number})")
    assert blocks[0].count("\n") > 5


def test_markdown_maths_avoids_what_github_refuses():
    cell = d.Math(r"\operatorname{erfc}\left|x\right| < 1")
    document = d.Document("T", "", [d.Table("C", ["A", "B"], [[cell, "b"]])])
    page = github_page(document)
    assert page.tags.count("td") == 2
    assert r"$\mathop{\mathrm{erfc}}\nolimits \left\vert x\right\vert \lt 1$" in page.text


@pytest.mark.parametrize(
    ("text", "markup"),
    [
        ("-1.50e-9", "−1.50\xa0×\xa010<sup>−9</sup>"),
        ("1e-400", "10<sup>−400</sup>"),
        ("1.04E-06", "1.04\xa0×\xa010<sup>−6</sup>"),
        ("8.33333e1", "83.3333"),
        ("2.50e-1", "0.250"),
        ("1.00e2", "100"),
        ("1.0e2", "1.0\xa0×\xa010<sup>2</sup>"),
        ("9-10%", "9-10%"),
    ],
)
def test_numerals_keep_their_digits(text, markup):
    assert html.HtmlWriter().text(d.Numeral(text)) == f'<span class="numeral">{markup}</span>'


def test_prose_finds_numbers_and_leaves_names():
    found = d.prose("From 1e-6 to 2.5e3 (-4). Not a1e5, 3e5f, 3-4 or 1e5.2.")
    assert [item.text for item in found if isinstance(item, d.Numeral)] == ["1e-6", "2.5e3", "-4"]


def test_operators_are_upright_words():
    words = [e.text for e in mathml.parse(r"2 \operatorname{expm1}(x) \ln y").walk() if e.is_word]
    assert words == ["expm1", "ln"]


def test_latex_has_a_form_for_every_character():
    assert escaped("λ≤Ω 中") == r"\ensuremath{\lambda}\ensuremath{\leq}\ensuremath{\Omega} " + (
        r"\codepoint{4E2D}"
    )
    alphabets = " ".join(map(chr, [*range(0xA1, 0x180), *range(0x391, 0x3CA), 0x416, 0x1F600]))
    assert "[U+0416]" in seen(d.Document("T", "", [d.Paragraph(alphabets)]), "tex")


def awkward():
    """All that might run off a page."""
    number = d.Numeral("1.234567890e-12")
    wide = d.Table("Wide.", [f"Column{n}" for n in range(15)], [["Row", *[number] * 14]] * 3)
    cells = [d.Code("long_name_" * 12), d.Numeral("7." + "7" * 400), "word " * 60, Status.PROVED]
    chain = d.Diagram([d.Node(f"$n_{n}\\ <&>") for n in range(9)], [d.Edge(0, 1, '"')], True)
    parts = [
        *map(d.Equation, long_formulas()),
        d.Paragraph("W" * 200),
        wide,
        d.Table("Long cells.", ["A", "B", "C", "D"], [cells]),
        d.Figure("A diagram.", chain),
    ]
    sections = [d.Section(f"Part {n}", parts if n == 1 else [wide]) for n in range(1, 5)]
    return d.Document("An awkward document", "", sections)


@pytest.mark.parametrize("name", ["pdf", "tex"])
def test_nothing_is_cropped(name):
    shown = seen(awkward(), name)
    assert shown.count("1.234567890") == 4 * 14 * 3
    assert shown.count("W") >= 200
    assert "7" * 400 in shown
    assert "long_name_" * 12 in shown


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex"])
def test_latex_compiles_with_no_line_too_long(engine):
    assert "Overfull \\hbox" not in latex_pdf(awkward(), engine)[1]


def test_the_pdf_has_contents_headers_and_numbers():
    data = typst_pdf(awkward())
    pages = pdf_text(data).split("\f")[:-1]
    assert len(pages) == len(pdf_pages(data)) > 2
    assert all(page.startswith("An awkward document") for page in pages)
    last = next(n for n, page in enumerate(pages[1:], 2) if "Part 4" in page)
    assert f"4Part4{last}" in squeezed(pages[0])
    assert "(3)" in "".join(pages)


@pytest.mark.parametrize("width", [360, 1000])
def test_in_a_browser_the_page_fits_and_no_formula_is_cut(width, tmp_path):
    # The frame sets the width, since a headless window cannot be as narrow as a phone.
    probe = """<iframe style="width: %dpx; border: 0" srcdoc="%s"></iframe><script>
    onload = () => {
      const page = frames[0].document, root = page.documentElement;
      const cut = [...page.querySelectorAll(".equation > div")].map(
        box => box.scrollWidth > box.clientWidth + 1 || box.scrollHeight > box.clientHeight + 1);
      document.body.textContent = `fits ${root.scrollWidth <= root.clientWidth} scrolls ${cut}`;
    }</script>"""
    source = html.render(awkward()).replace("&", "&amp;").replace('"', "&quot;")
    (tmp_path / "probe.html").write_text(probe % (width, source), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command = [tool("chromium"), *flags, f"--user-data-dir={tmp_path}", "--dump-dom"]
    done = subprocess.run([*command, (tmp_path / "probe.html").as_uri()], capture_output=True)
    # Only the power whose exponent is longer than a line has to scroll.
    assert b"fits true scrolls false,false,true,false" in done.stdout


def test_drawings_take_any_values_and_labels():
    nan = float("nan")
    bars = d.BarChart([(r"$\frac{$", 0.0), ("中", nan), ("c", 1e-9), ("d", -1.0)], "$x", log=True)
    lines = d.LinePlot([d.Curve("_$a^", [0, 1, 2], [0.0, nan, 0.0])], "$", "$$", "y")
    assert picture(bars, "png").data.startswith(b"\x89PNG")
    assert b"<svg" in picture(lines, "svg").data
    steep = d.LinePlot([d.Curve("", [1, 2], [1e-320, 1.0])], "x", "y", "y")
    assert "10⁻".encode() in picture(steep, "svg").data


@pytest.fixture(scope="module")
def derivations():
    """The formulas of every kind of model."""
    found = [airproof.derive(DATA / f"{kind}.toml") for kind in MODEL_KINDS]
    return [part for each in found for part in derivation_parts(each, list(each.outputs))]


@pytest.mark.parametrize("name", ["html", "pdf", "tex"])
def test_every_kinds_formulas_are_set_in_full(derivations, name):
    equations = [part for part in derivations if isinstance(part, d.Equation)]
    shown = seen(d.Document("", "", equations), name)
    source = "".join(piece for equation in equations for piece in equation.pieces)
    assert not re.search(r"\\[a-z]{3}", shown), "a command is shown as it was typed"
    assert shown.count("+") == source.count("+")
    # TeX makes "not equal" from a stroke and an equals sign.
    assert shown.count("=") + shown.count("≠") == source.count("=") + source.count(r"\neq")
    assert f"({len(equations)})" in shown


@pytest.mark.parametrize("accent", ["hat", "tilde"])
def test_an_accent_stays_one_on_paper(accent):
    assert accent in typst_math.formula(mathml.parse(rf"\{accent}{{m}}"))
