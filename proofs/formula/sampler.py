"""Samplers of a formula model."""

from __future__ import annotations

from ...symbolic.formula.model import FormulaModel
from ..simulation.sampler import NoSamplerError, Request, Sampler


def sampler(model: FormulaModel, request: Request) -> Sampler:
    raise NoSamplerError(f"{model.place}: nothing is random in {request.output}. Evaluate it.")
