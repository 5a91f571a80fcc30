"""Print what is found for each output: at once as text, or at the end as JSON."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..symbolic.derivation import Output
from .outputs_in_turn import Analysis, Found, results
from .printing import print_json, printable


def run_analysis(
    analysis: Analysis,
    as_json: Callable[[Found], Mapping[str, Any]],
    show: Callable[[Sequence[Output], Iterable[Found]], None],
) -> int:
    """`as_json` gives entries for "outputs". `show` takes the outputs and the results."""
    outputs, stream = results(analysis)
    failures: list[Found] = []

    def noted() -> Iterator[Found]:
        for found in stream:
            failures.extend([found] * bool(found.error))
            if found.result is not None or analysis.arguments.json:
                yield found

    try:
        if not analysis.arguments.json:
            show(outputs, noted())
        elif analysis.arguments.each:
            files: dict[str, list[Found]] = {file: [] for file in analysis.arguments.model}
            for found in noted():
                files[found.file].append(found)
            print_json({"models": {file: _document(own, as_json) for file, own in files.items()}})
        else:
            position = {output.name: index for index, output in enumerate(outputs)}
            print_json(_document(sorted(noted(), key=lambda x: position[x.output]), as_json))
    finally:
        for found in failures:
            print(f"airproof: {found.error}", file=sys.stderr)
    # Bad input outranks a limit.
    return min((found.code for found in failures), default=0)


def _document(
    listed: list[Found], as_json: Callable[[Found], Mapping[str, Any]]
) -> dict[str, object]:
    solved = (as_json(found) for found in listed if found.result is not None)
    errors = {found.output or found.file: found.error for found in listed if found.error}
    outputs = {name: entry for entries in solved for name, entry in entries.items()}
    return {"outputs": outputs, **({"errors": errors} if errors else {})}


def title(found: Found) -> str:
    return printable(f"{found.file}: {found.output}" if found.file else found.output)
