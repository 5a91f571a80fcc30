"""Helpers that tests of every layer share."""

import contextlib
import io
import json
import tempfile
from decimal import Context, Decimal
from pathlib import Path
from typing import NamedTuple

import airproof
from airproof.cli.main import main

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*words):
    """The command line, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
    return Run(code, out.getvalue(), err.getvalue())


def loaded(text, **other_files):
    """What a TOML file with this text holds. `rows_csv="..."` puts rows.csv beside it."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in other_files.items():
            Path(folder, ".".join(name.rsplit("_", 1))).write_text(content, encoding="utf-8")
        path = Path(folder, "model.toml")
        path.write_text(text, encoding="utf-8")
        return airproof.load(path)


def assert_digits(value, reference, digits):
    """The Value, rounded to this many digits, is the reference so rounded."""
    context = Context(digits, Emin=-(10**9), Emax=10**9)
    assert context.plus(Decimal(value.as_json()["value"])) == context.plus(Decimal(reference))
