import shlex

import pytest

import airproof
from airproof.cli.starting import KINDS
from support import run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("kind", KINDS)
def test_a_starter_verifies_and_its_suggestions_run(kind, folder):
    main = run("new", kind, "--json").json["files"][0]
    subject = airproof.load(main)
    assert subject.kind == kind and airproof.verify(subject)
    for line in (folder / main).read_text().splitlines():
        words = shlex.split(line[1:].replace("FILE", main)) if line.startswith("#   ") else []
        if words and words[1] not in ("report", "verify"):
            assert run(*words[1:]).code == 0


def test_all_that_is_listed_can_be_copied():
    listed = run("list", "--json").json["bundled"]
    assert {"noh", "shortle-zhang/five-miles"} <= {entry["name"] for entry in listed}
    for entry in listed[:3] + listed[-2:]:
        copy = airproof.load(run("new", entry["name"], "--json").json["files"][0])
        assert (copy.kind, copy.title) == (entry["kind"], entry["title"])
        assert copy.digests == airproof.load(entry["name"]).digests


def test_nothing_is_overwritten_or_half_written(folder):
    (folder / "fault-tree.toml").write_text("mine")
    for words in (["fault-tree"], ["study", "."], ["region", "fault-tree.toml"]):
        found = run("new", *words)
        assert found.code == 2 and "exists" in found.err
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [
        ("fault-tree.toml", "mine")
    ]


def test_a_misspelt_kind_gets_a_suggestion():
    found = run("new", "faulttree")
    assert found.code == 2 and "'fault-tree'" in found.err
