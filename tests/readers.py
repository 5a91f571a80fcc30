"""Each report format as its reader sees it: rendered by an outside tool, and read back as text."""

import io
import shutil
import subprocess
import tempfile
import unicodedata
from html.parser import HTMLParser
from pathlib import Path

import pytest

from airproof.reports.formats import html, latex, markdown


class Page(HTMLParser):
    """The tags, attributes and text of some HTML."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text, self._current = [], [], "", ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._current = tag

    def handle_data(self, data):
        if self._current != "style":
            self.text += data


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def github_page(document):
    """By GitHub's own parser where it is installed, and by another that follows its rules."""
    source = markdown.files({"page": document})["page.md"].decode()
    if cmark := shutil.which("cmark-gfm"):
        flags = ["--unsafe", "-e", "table", "-e", "autolink", "-e", "strikethrough"]
        done = subprocess.run([cmark, *flags], input=source.encode(), capture_output=True)
        return Page(done.stdout.decode())
    parser = pytest.importorskip("markdown_it").MarkdownIt()
    return Page(parser.enable(["table", "strikethrough"]).render(source))


def typst_pdf(document):
    pytest.importorskip("typst")
    from airproof.reports.formats import pdf

    return pdf.files({"page": document})["page.pdf"]


def latex_pdf(document, engine="pdflatex"):
    """The compiled file, and the engine's log."""
    command = [tool(engine), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "figures").mkdir()
        for name, data in latex.files({"page": document}).items():
            Path(folder, name).write_bytes(data)
        done = subprocess.run([*command, "page.tex"], cwd=folder, capture_output=True)
        log = done.stdout.decode(errors="replace")
        assert done.returncode == 0, log[-2000:]
        return Path(folder, "page.pdf").read_bytes(), log


def pdf_pages(data):
    return pytest.importorskip("pypdf").PdfReader(io.BytesIO(data)).pages


def pdf_text(data):
    """Only what stands between the margins counts, so that cropped text is missed."""
    command = [tool("pdftotext"), "-raw", "-x", "68", "-y", "0", "-W", "460", "-H", "842", "-", "-"]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout.decode()


def seen(document, format_name):
    """All that is shown, without spaces, and with maths italics and ligatures as plain letters."""
    text = {
        "html": lambda: Page(html.render(document)).text,
        "md": lambda: github_page(document).text,
        "pdf": lambda: pdf_text(typst_pdf(document)),
        "tex": lambda: pdf_text(latex_pdf(document)[0]),
    }[format_name]()
    return squeezed(text)


def squeezed(text):
    plain = unicodedata.normalize("NFKC", text).replace("’", "'").replace("\u200b", "")
    return "".join(plain.split())
