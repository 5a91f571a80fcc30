"""The verbs of the Python API. Each takes a loaded model, a path or a bundled name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .proofs import subjects
from .proofs.subjects import Source, Subject
from .symbolic.base.errors import InputError, quoted
from .symbolic.base.warning import warn_of
from .symbolic.loading import reading_histograms
from .symbolic.model import Model

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .numeric.evaluate.evaluator import Evaluator
    from .numeric.evaluate.precise import Evaluation
    from .proofs.simulation.running import Simulation
    from .proofs.simulation.uncertainty import Spread
    from .proofs.verdict import Check, Verification
    from .reports.writing import Report
    from .symbolic.derivation import Derivation

Values = Mapping[str, object] | None
Names = str | Iterable[str] | None


def load(*sources: Source, histogram: str | None = None) -> Subject:
    """Read a model, claim or study. An Open-PSA model may be in several files.

    `histogram` says what an Open-PSA bin holds: "weights" as in SCRAM, or the standard's "values".
    """
    with reading_histograms(histogram):
        return as_subject(subjects.load(*sources))


def derive(model: Subject | Source, values: Values = None) -> Derivation:
    """The model's steps and formulas; each output is derived when it is first asked for."""
    return as_model(model, values).derive()


def evaluate(
    model: Subject | Source, values: Values = None, *, digits: int = 10, outputs: Names = None
) -> Evaluation:
    """The outputs by name, each to `digits` certain digits, with `values` set as parameters."""
    from .numeric.evaluate.precise import Evaluation

    return Evaluation(derive(model, values), outputs, digits)


def evaluator(
    model: Subject | Source, output: str, args: str | Iterable[str], *, digits: int | None = None
) -> Evaluator:
    """The output as a fast function of the parameters `args`, over NumPy arrays.

    It gives floats with a relative error of at most 1e-12; with `digits`, Values that have so many.
    """
    from .numeric.evaluate.model_evaluator import evaluator
    from .numeric.evaluate.precise_evaluator import PreciseEvaluator

    if digits is None:
        return evaluator(derive(model), output, args)
    names = [args] if isinstance(args, str) else [str(arg) for arg in args]
    return PreciseEvaluator(derive(model), output, names, digits)


def lambdify(args: Any, expr: Any) -> Evaluator:
    """A SymPy expression as a fast function of `args`, with a relative error of at most 1e-12."""
    from .numeric.evaluate.evaluator import lambdify

    return lambdify(args, expr)


def verify(
    model: Subject | Source, values: Values = None, *, outputs: Names = None
) -> Verification:
    """Run the checks of a model, claim or study."""
    return subjects.verify(as_subject(model, values), outputs)


def simulate(
    model: Subject | Source,
    values: Values = None,
    *,
    outputs: Names = None,
    method: str = "importance",
    rel_error: float | None = None,
    trials: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Monte Carlo estimates by output, with 95% intervals. The workers never change the result."""
    from .proofs.simulation import running

    chosen, plan = as_model(model, values), running.Plan(method, rel_error, trials, seed)
    with running.chosen_workers(workers, executor, scheduler) as pool:
        return running.simulate(chosen, outputs, plan, pool)


def uncertainty(
    model: Subject | Source,
    values: Values = None,
    *,
    outputs: Names = None,
    samples: int = 100_000,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    seed: int = 0,
) -> dict[str, Spread]:
    """Each output's mean and quantiles under the parameters' distributions."""
    from .proofs.simulation.uncertainty import propagate

    return propagate(derive(model, values), outputs, samples, quantiles, seed)


def prove(
    claim: Any,
    variables: Mapping[Any, str] | None = None,
    *,
    assume: Iterable[Any] = (),
    model: Subject | Source | None = None,
    exists: bool = False,
    eventually: Any = None,
) -> Check:
    """Prove or refute a relation, given as text or by SymPy. The keys are those of a claim file."""
    from .proofs.prover.decision import decide
    from .symbolic.claim.model import claim_from

    subject = None if model is None else as_model(model)
    return decide(claim_from(claim, variables or {}, assume, subject, exists, eventually))


def check(certificate: Source) -> tuple[bool, list[str]]:
    """Whether the checker accepts a certificate file, with the claim checked or else the fault."""
    from .proofs.certificates import check_certificate

    return check_certificate(Path(certificate))


def report(
    model: Subject | Source | Iterable[Subject | Source] | None,
    directory: Source,
    values: Values = None,
    *,
    outputs: Names = None,
    digits: int = 10,
    formats: str | Iterable[str] = "html",
    check: bool = False,
) -> Report:
    """Write the report of one subject or several; of all bundled studies for None.

    With `check` nothing is written: the results are compared with those in the directory.
    """
    from .reports.writing import write_report

    named = named_subjects(model, values)
    return write_report(named, Path(directory), outputs, digits, formats=formats, check=check)


def as_subject(model: Subject | Source, values: Values = None) -> Subject:
    """With the values set, and the warnings that hold at them given."""
    subject = subjects.with_values(_loaded(model), values)
    warn_of(subject)
    return subject


def _loaded(model: Subject | Source) -> Subject:
    subject = subjects.load(model) if isinstance(model, str | os.PathLike) else model
    if not hasattr(subject, "digests"):
        raise InputError(
            f"A model, a path or a bundled name is needed, not {type(model).__name__}."
        )
    return subject


def as_model(model: Subject | Source, values: Values = None) -> Model:
    chosen = loaded_model(model).with_values(values)
    warn_of(chosen)
    return chosen


def loaded_model(model: Subject | Source) -> Model:
    """Without its warnings, for a caller that has values yet to set."""
    subject = _loaded(model)
    if not isinstance(subject, Model):
        raise InputError(
            f"{quoted(subject.title)} is a {subject.kind}, which has verdicts but no outputs. "
            "Verify or report it, or name a model."
        )
    return subject


def named_subjects(
    models: Subject | Source | Iterable[Subject | Source] | None, values: Values = None
) -> dict[str, Subject]:
    listed: list[Any] = [] if models is None else [models]
    if isinstance(models, Iterable) and not isinstance(models, str):
        listed = list(models)
    sources = [model for model in listed if isinstance(model, str | os.PathLike)]
    named = subjects.load_named(sources) if sources or not listed else {}
    for subject in (_loaded(model) for model in listed if model not in sources):
        stem = Path(subject.digests[0][0]).stem if subject.digests else subject.kind
        named[subjects.distinct_name(stem, named)] = subject
    return {name: as_subject(subject, values) for name, subject in named.items()}
