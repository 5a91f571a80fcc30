import io
import shutil

from airproof.reports import processes
from airproof.symbolic.base.progress import progress, progress_bar, showing_progress
from support import DATA, run

# Reading it derives the model's last output before its first.
STUDY = """
format = 1
kind = "study"
title = "A study"

[models]
region = { file = "region.toml", outputs = ["centralized.mean", "distributed.mean"] }

[[claims]]
id = "positive"
title = "Losses happen"
model = "region"
claim = "distributed.mean > 0"
"""
CLAIM = STUDY[STUDY.index("[[claims]]") :]


def test_processes_write_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_LEAST_PARTS", 0)
    (tmp_path / "s").mkdir()
    (tmp_path / "s" / "region.toml").write_bytes((DATA / "region.toml").read_bytes())
    (tmp_path / "s" / "study.toml").write_text(STUDY)
    # A study with more parts comes first, so that the other is made by another process.
    shutil.copytree(tmp_path / "s", tmp_path / "longer")
    (tmp_path / "longer" / "study.toml").write_text(STUDY + CLAIM.replace("positive", "again"))
    names, found = [DATA / "fault-tree.toml", tmp_path / "s", tmp_path / "longer"], []
    here, page_of = [], processes.page_of
    monkeypatch.setattr(processes, "page_of", lambda job: here.append(job.stem) or page_of(job))
    for workers in ("1", "2", "3"):
        here.clear()
        assert run("report", *names, "-o", tmp_path / workers, "--workers", workers).code == 0
        found.append({x.name: x.read_bytes() for x in (tmp_path / workers).rglob("*.*")})
        assert len(here) <= 4 - int(workers)
    assert found[0] == found[1] == found[2] and {"s.html", "fault-tree.html"} < set(found[0])


def test_an_error_in_a_process_is_told_as_any_other(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_LEAST_PARTS", 0)
    names, asked = [DATA / f"{kind}.toml" for kind in ("region", "fault-tree")], "variance_gap"
    for order in (names, names[::-1]):
        found = run("report", *order, "--output", asked, "-o", tmp_path / "out", "--workers", 2)
        assert found.code == 2 and "there is no output 'variance_gap'" in found.err
    assert not (tmp_path / "out").exists()


def test_a_terminal_gets_one_line_that_is_wiped():
    stream = io.StringIO()
    stream.isatty = lambda: True
    with showing_progress(stream), progress_bar(4):
        progress("one\x1b\n", 1)
    _, drawn, wiped, _ = stream.getvalue().split("\r")
    assert drawn.rstrip() == "[######..................]  25% one" and wiped == " " * len(drawn)
