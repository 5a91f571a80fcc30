"""Show the bundled studies and models. Any command takes their names in place of a path."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...proofs.subjects import bundled_models, bundled_studies
from ...symbolic.inputs.toml_file import read_toml
from ..options import add_json
from ..printing import print_json, print_table
from ..starting import KINDS


def configure(parser: ArgumentParser) -> None:
    add_json(parser)


def run(arguments: Namespace) -> int:
    paths, listed = bundled_studies() | bundled_models(), []
    for name in sorted(paths, key=lambda name: name.split("/")):
        file = read_toml(paths[name])
        listed.append({"name": name} | {key: file.get(key, "").text() for key in ("kind", "title")})
    if arguments.json:
        print_json({"bundled": listed, "starters": KINDS})
    else:
        print_table(("name", "kind", "title"), [list(entry.values()) for entry in listed])
        print(f"\nairproof new NAME copies any of these, or a starter: {', '.join(KINDS)}.")
    return 0
