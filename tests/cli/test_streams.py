"""Output that cannot be written, legacy code pages, Ctrl-C, and extreme values."""

import os
import signal
import subprocess
import sys

import pytest

from airproof.cli.commands import list as list_command
from support import DATA, ROOT, run

TREE = DATA / "fault-tree.toml"
needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")


def spawn(*words, stdout=subprocess.PIPE, start=("-m", "airproof"), **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT.parent)} | variables
    command = [sys.executable, "-P", *start, *map(str, words)]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=environment, check=False
    )


@needs_full_disk
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("words", [["--help"], ["eval", TREE]])
def test_a_full_disk_gives_one_message(words, unbuffered):
    with open("/dev/full", "w") as full:
        found = spawn(*words, stdout=full, PYTHONUNBUFFERED=unbuffered)
    assert found.returncode == 2
    assert found.stderr == b"airproof: the output cannot be written: No space left on device.\n"


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX pipe")
def test_a_closed_pipe_gives_one_message():
    reader, writer = os.pipe()
    os.close(reader)
    found = spawn("eval", TREE, stdout=writer)
    os.close(writer)
    assert (found.returncode, found.stderr.count(b"\n")) == (141, 1)


def test_a_file_that_cannot_be_finished_leaves_the_old_one(tmp_path):
    pytest.importorskip("resource")
    (old := tmp_path / "old.xml").write_text("mine")
    script = (
        "import resource, sys; from airproof.cli.main import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)); sys.exit(main())"
    )
    found = spawn("convert", TREE, "-o", old, "--force", start=("-B", "-c", script))
    assert found.returncode == 2
    assert b"old.xml: cannot be written" in found.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_redirected_output_is_utf8(tmp_path):
    path = tmp_path / "accent.toml"
    text = 'format=1\nkind="fault-tree"\nevents={"é"=0.1,"λ1"=0.1}\ngates.top="é and λ1"'
    path.write_text(text, encoding="utf-8")
    source = spawn("derive", path, "--format", "python", PYTHONIOENCODING="cp1252").stdout
    compile(source, "exported", "exec")
    assert "λ1".encode() in source


def test_ctrl_c_while_modules_load():
    script = (
        # A shell starts a background job with Ctrl-C ignored.
        "import signal; signal.signal(2, signal.default_int_handler); "
        "import sys; from airproof.cli.main import main; sys.addaudithook(lambda event, "
        "a: event == 'import' and a[0] == 'argparse' and signal.raise_signal(2)); sys.exit(main())"
    )
    found = spawn("list", start=("-c", script))
    assert (found.returncode, found.stderr.strip()) == (130, b"airproof: interrupted.")


def test_ctrl_c_that_a_library_turns_into_another_error(monkeypatch):
    def masked(_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError from None

    monkeypatch.setattr(list_command, "run", masked)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run("list").code == 130
    finally:
        signal.signal(signal.SIGINT, before)


def test_importance_past_the_range_of_a_decimal(tmp_path):
    path = tmp_path / "tiny.toml"
    path.write_text('format=1\nkind="fault-tree"\ngates.top="a"\nevents.a="exp(-1e30)"')
    found = run("importance", path)
    assert found.code == 3
    assert "a measure of a has a power of ten past the limit" in found.err
    assert "e-434294481903252" in run("importance", path, "--set", "a=exp(-1e15)").out
