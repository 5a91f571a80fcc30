import json
import os
import signal

import pytest

from airproof import InputError
from airproof.reports import folder as module
from airproof.reports.folder import earlier_results, replace_report

FIRST = {"index.html": b"first", "a.html": b"a", "figures/one.svg": b"1"}
SECOND = {"index.html": b"second", "b.html": b"b", "certificates/c.json": b"{}"}


def results(number):
    return {"format": 1, "documents": {"a": number}}


def state(folder):
    paths = sorted(folder.rglob("*"))
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in paths}


@pytest.fixture
def folder(tmp_path):
    replace_report(tmp_path, results(1), FIRST)
    (tmp_path / "notes.txt").write_bytes(b"mine")
    return tmp_path


def test_a_new_report_replaces_the_old_one_and_nothing_else(folder):
    replace_report(folder, results(2), SECOND)
    assert set(state(folder)) == {*SECOND, "certificates", "notes.txt", "results.json"}
    assert state(folder).items() >= SECOND.items()


def test_a_file_that_the_user_edited_or_added_is_not_removed(folder):
    (folder / "a.html").write_bytes(b"annotated")
    (folder / "figures" / "photo.png").write_bytes(b"photo")
    replace_report(folder, results(2), SECOND)
    assert state(folder).items() >= {"a.html": b"annotated", "figures/photo.png": b"photo"}.items()


def test_other_formats_stay_while_the_results_do(folder):
    replace_report(folder, results(1), {"index.md": b"md"})
    assert set(earlier_results(folder)["files"]) == {*FIRST, "index.md"}
    replace_report(folder, results(2), {"index.md": b"new"})
    assert set(state(folder)) == {"index.md", "notes.txt", "results.json"}


@pytest.mark.parametrize("make", [lambda path: path.write_bytes(b"mine"), lambda p: p.mkdir()])
def test_a_users_file_of_the_same_name_is_not_overwritten(folder, make):
    make(folder / "b.html")
    before = state(folder)
    with pytest.raises(InputError, match=r"b\.html: the report would overwrite"):
        replace_report(folder, results(2), SECOND)
    assert state(folder) == before


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(4))
def test_a_failure_at_any_rename_leaves_the_earlier_report(folder, monkeypatch, error, failing):
    before, calls, rename = state(folder), iter(range(100)), os.replace

    def unreliable(source, target):
        if next(calls) == failing:
            raise error
        rename(source, target)

    monkeypatch.setattr(module.os, "replace", unreliable)
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
        replace_report(folder, results(2), SECOND)
    assert state(folder) == before


def test_an_interrupt_waits_until_the_new_report_is_whole(folder, monkeypatch):
    rename = os.replace

    def interrupted(source, target):
        signal.raise_signal(signal.SIGINT)
        rename(source, target)

    monkeypatch.setattr(module.os, "replace", interrupted)
    # A shell starts its background jobs with this signal ignored.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        replace_report(folder, results(2), SECOND)
    signal.signal(signal.SIGINT, usual)
    assert set(state(folder)) == {*SECOND, "certificates", "notes.txt", "results.json"}


@pytest.mark.parametrize("name", ["../outside.txt", "/outside.txt", "figures/../../x", "..", ""])
def test_a_listing_cannot_name_a_file_outside_the_report(folder, name):
    (folder / "results.json").write_text(json.dumps({"format": 1, "files": {name: ""}}))
    with pytest.raises(InputError, match="damaged"):
        replace_report(folder, results(2), SECOND)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"my": "results"}', "did not write this file"),
        ("[" * 100_000, "damaged"),
        ('{"format": 2, "files": {}}', "its format is 2"),
    ],
    ids=["foreign", "nested", "newer"],
)
def test_results_that_are_not_ours_are_left_alone(folder, text, message):
    (folder / "results.json").write_text(text)
    with pytest.raises(InputError, match=message):
        replace_report(folder, results(2), SECOND)
    assert (folder / "results.json").read_text() == text
