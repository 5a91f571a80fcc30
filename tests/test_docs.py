"""The examples in the README and the manual run, and print what they show."""

import doctest
import inspect
import re
import shlex

import pytest

import airproof
from airproof.cli.main import COMMANDS
from support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(text):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        program, *words = shlex.split(command, comments=True)
        assert program == "airproof", command
        found, code = run(*words), re.search(r"# exit (\d+)", command)
        assert found.code == (int(code[1]) if code else 0), (command, found.out, found.err)
        messages = re.sub(r"(?m)^\.\.\. .*\n", "", found.err)
        printed = found.out + messages * (found.code > 1)
        matches = doctest.OutputChecker().check_output(shown or "...", printed, FLAGS)
        assert matches, f"{command} printed:\n{printed}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(console|pycon)", page.read_text(encoding="utf-8"))],
    ids=lambda page: page.stem,
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for marked, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = re.match(r"# file: (\S+)", text)
        if marked or named:
            (tmp_path / (marked or named[1])).write_text(text, encoding="utf-8")
        elif language == "console":
            run_console(text)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_command_and_public_name_is_documented():
    commands, api = ((ROOT / "docs" / name).read_text() for name in ("commands.md", "python.md"))
    assert [name for name in COMMANDS if f"`{name}" not in commands] == []
    assert [name for name in airproof.__all__ if f"`{name}" not in api] == []


@pytest.mark.parametrize("name", [name for name in airproof.__all__ if name.islower()])
def test_a_function_names_its_arguments_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(airproof, name)
    arguments = inspect.signature(function).parameters
    assert [key for key in arguments if f"`{key}`" not in function.__doc__] == []
    (test,) = doctest.DocTestFinder().find(function, globs={"airproof": airproof})
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted
    assert not failed
