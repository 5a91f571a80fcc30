"""The bundled studies' formulas as functions of NumPy arrays.

Each takes the name of an output, and any of its model's parameters as numbers or arrays that
broadcast together; the others keep the study's values, and a derived one follows the rest. Results
have a relative error of at most 1e-12. `airproof new STUDY` copies the model files, which give
every parameter with its meaning and its source.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .numeric.evaluate.evaluator import Evaluator
from .numeric.evaluate.model_evaluator import evaluator
from .proofs.subjects import bundled_models
from .symbolic.base.errors import InputError, quoted, suggestion
from .symbolic.derivation import Derivation
from .symbolic.loading import read_model

__all__ = ["noh", "rome_krishnan", "shortle_2012", "shortle_zhang", "thipphavong"]

Floats = np.float64 | NDArray[np.float64]


def shortle_zhang(
    output: str = "variance_ratio",
    /,
    *,
    model: Literal["five-miles", "two-states", "four-states", "common-ground"] = "five-miles",
    **parameters: ArrayLike,
) -> Floats:
    """Separation losses among n aircraft, with a function on the ground or in the air.

    `output`: `mean`, `variance` and `p_multiple` after `centralized.` or `distributed.`;
    `variance_gap`; `variance_ratio`. `parameters` of the default `model`: `n` aircraft; the
    probabilities `q` and `r` that an airborne and the ground function have failed; a pair's
    probabilities of a loss, `p0` without the function and `p1` with it.

    >>> shortle_zhang("variance_ratio", n=[10, 100]).round(3).tolist()
    [1.044, 5.898]
    """
    return _evaluate("shortle-zhang", model, output, parameters)


def noh(output: str = "collision", /, *, model: str = "example", **parameters: ArrayLike) -> Floats:
    """The probability of a collision, given a collision course, behind layers of defence.

    `output`: the exact `collision`, and the dissertation's approximations `collision_cdet`,
    `collision_cdet_pms` and `collision_pms_bdd`. The default `parameters` are the failure rate
    `lambda_`, the detection rates `mu1`, `mu2` and `mu3`, and the response rate `gamma`, all per
    minute. `model` may also be "case-1" to "case-7", or another that `airproof list` shows.

    >>> f"{noh(lambda_=1.67e-4):.4e}"
    '8.6226e-06'
    """
    return _evaluate("noh", model, output, parameters)


def rome_krishnan(
    output: str = "overlap_density", /, *, model: str = "north-atlantic", **parameters: ArrayLike
) -> Floats:
    """The overlap of the errors of two aircraft on parallel tracks.

    `output`: `overlap_density`, per NM, at the separation `S`; `encroachment`, the probability of
    being over `x` NM off track. The default is the causal model, whose `parameters` `sampling`,
    `failure_reports` and `degradation_reports` are 0 or 1 for the three levels of surveillance.
    `model` may also be "double-exponential", or another that `airproof list` shows.

    >>> f"{rome_krishnan(model='double-exponential', S=60):.5e}"
    '6.43966e-06'
    """
    return _evaluate("rome-krishnan", model, output, parameters)


def shortle_2012(output: str = "collision", /, **parameters: ArrayLike) -> Floats:
    """The Advanced Airspace Concept with controller override and pilot delay, per encounter.

    `output`: `collision`, `nmac`, `conflict` and `resolved`. `parameters` include the probabilities
    `transponder`, `gps`, `pilot_delay`, `tcas_ignored` and `collides`. The detection curves are
    not in the paper, so `ar_miss` and `tsafe_miss` are assumed, and absolute risks rest on them.

    >>> round(float(shortle_2012(collides=1e-3) / shortle_2012(collides=1e-4)), 9)
    10.0
    """
    return _evaluate("shortle-2012", "aac", output, parameters)


def thipphavong(output: str = "collision", /, **parameters: ArrayLike) -> Floats:
    """The Advanced Airspace Concept by failure mode, per encounter.

    `output`: `collision`, and the others that `airproof eval thipphavong/aac` prints. `parameters`
    include the probabilities `transponder`, `gps`, `tcas`, `unseen` and `collides`. Some inputs
    are missing from the paper and assumed, so its absolute risks are not reproduced.

    >>> float(thipphavong(collides=0))
    0.0
    """
    return _evaluate("thipphavong", "aac", output, parameters)


def _evaluate(study: str, model: str, output: str, parameters: Mapping[str, ArrayLike]) -> Floats:
    names = tuple("lambda" if name == "lambda_" else name for name in parameters)
    found: Floats = _evaluator(study, model, output, names)(*parameters.values())
    return found


@lru_cache(maxsize=64)
def _evaluator(study: str, model: str, output: str, names: tuple[str, ...]) -> Evaluator:
    return evaluator(_derivation(study, model), output, names)


@cache
def _derivation(study: str, model: str) -> Derivation:
    paths = {path.stem: path for path in bundled_models().values() if path.parent.name == study}
    if model not in paths:
        raise InputError(f"{study} has no model {quoted(model)}. {suggestion(model, paths)}")
    return read_model(paths[model]).derive()
