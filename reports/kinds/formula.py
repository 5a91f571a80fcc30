"""The distributions of a formula model."""

from __future__ import annotations

from collections.abc import Iterator

from ...numeric.evaluate.precise import Evaluation
from ..content.document import Section


def sections(evaluation: Evaluation) -> Iterator[Section]:
    return iter(())
