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
from .symbolic.documents.mapping import IN_PYTHON, document_from
from .symbolic.loading import read_document, reading_histograms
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
    """Read a model, claim or study from `sources`: a path, a bundled name, or Open-PSA files.

    `histogram` says what an Open-PSA bin holds: "weights" as in SCRAM, or the standard's "values".

    >>> airproof.load("shortle-zhang/five-miles").kind
    'region'
    """
    with reading_histograms(histogram):
        return as_subject(subjects.load(*sources))


def model(content: Mapping[Any, Any]) -> Model:
    """A model of any kind from `content`, which has the keys of a model file.

    An expression may be SymPy's, and a random variable one of `sympy.stats`.

    >>> from sympy import Symbol, exp
    >>> t = Symbol("t")
    >>> content = {"kind": "formula", "parameters": {t: 1e-20}, "outputs": {"p": 1 - exp(-t)}}
    >>> airproof.evaluate(airproof.model(content), digits=3)["p"]
    Value(1.00e-20)
    """
    return as_model(read_document(document_from(content)))


def save(model: Subject | Source, path: Source, values: Values = None) -> None:
    """Write `model` to `path` as a TOML file, with `values` set as its parameters.

    >>> airproof.save("shortle-zhang/five-miles", "ten.toml", {"n": 10})
    >>> airproof.evaluate("ten.toml", digits=4)["variance_ratio"]
    Value(1.044)
    """
    from .symbolic.documents import saving

    saving.save(as_model(model, values), Path(path))


def derive(model: Subject | Source, values: Values = None) -> Derivation:
    """The steps and formulas of `model`, with `values` set as its parameters.

    Each output is derived when it is first asked for.

    >>> airproof.derive("shortle-zhang/five-miles").formula("count.pairs")
    n*(n - 1)/2
    """
    return as_model(model, values).derive()


def evaluate(
    model: Subject | Source, values: Values = None, *, digits: int = 10, outputs: Names = None
) -> Evaluation:
    """The `outputs` of `model` by name, each to `digits` certain digits.

    `values` sets parameters. Without `outputs`, the usual ones are given.

    >>> airproof.evaluate("shortle-zhang/five-miles", {"n": 10}, digits=4)["variance_ratio"]
    Value(1.044)
    """
    from .numeric.evaluate.precise import Evaluation

    return Evaluation(derive(model, values), outputs, digits)


def evaluator(
    model: Subject | Source,
    output: str,
    args: str | Iterable[str],
    *,
    digits: int | None = None,
    log: bool = False,
) -> Evaluator:
    """One `output` of `model` as a fast function of the parameters `args`, over NumPy arrays.

    It gives floats with a relative error of at most 1e-12; with `digits`, Values that have so many.
    With `log`, the floats are natural logarithms, which reach results under 1e-308.
    It pickles, for another process of the same version and not for storage.

    >>> ratio = airproof.evaluator("shortle-zhang/five-miles", "variance_ratio", ["n"])
    >>> ratio([10, 100]).round(3).tolist()
    [1.044, 5.898]
    """
    from .numeric.evaluate.model_evaluator import evaluator
    from .numeric.evaluate.precise_evaluator import PreciseEvaluator

    if digits is None:
        return evaluator(derive(model), output, args, log)
    if log:
        raise InputError("Give digits or log, not both: a Value may have any exponent.")
    names = [args] if isinstance(args, str) else [str(arg) for arg in args]
    return PreciseEvaluator(derive(model), output, names, digits)


def lambdify(args: Any, expr: Any, *, digits: int | None = None, log: bool = False) -> Evaluator:
    """SymPy's `expr` as a fast function of the symbols `args`, within a relative error of 1e-12.

    `expr` may be a list, tuple, dict or matrix of expressions and conditions. With `digits` the
    results are Values that have so many, and with `log` they are natural logarithms.

    >>> from sympy import exp, Symbol
    >>> x = Symbol("x")
    >>> float(airproof.lambdify(x, 1 - exp(-x))(1e-20))
    1e-20
    >>> float(airproof.lambdify(x, exp(-x**2), log=True)(100))
    -10000.0
    """
    from .numeric.evaluate.lambdified import lambdify

    return lambdify(args, expr, digits, log)


def verify(
    model: Subject | Source, values: Values = None, *, outputs: Names = None
) -> Verification:
    """Run the checks of `model`, which may also be a claim or a study.

    `values` sets parameters, and `outputs` limits the checks to those outputs.

    >>> model = "shortle-zhang/five-miles"
    >>> airproof.verify(model, {"n": 3}, outputs="variance_ratio").exit_code
    0
    """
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
    """Monte Carlo estimates of the `outputs` of `model` at `values`, with 95% intervals.

    `method` is "importance", "staged" or "crude". A run ends at the relative error `rel_error`, or
    after `trials`. The result depends on `seed`, and never on where it runs: on a number of local
    `workers`, on your own `executor`, or on the Dask cluster whose address is `scheduler`.

    >>> model = "shortle-zhang/five-miles"
    >>> mean = "distributed.mean"
    >>> found = airproof.simulate(model, outputs=mean, rel_error=0.05)[mean]
    >>> found.lower < float(airproof.evaluate(model)[mean]) < found.upper
    True
    """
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
    """The mean and the `quantiles` of each of the `outputs`, under the parameters' distributions.

    `values` sets parameters of `model`. `samples` is the number of draws, and `seed` fixes them.

    >>> from pathlib import Path
    >>> _ = Path("pump.toml").write_text('''format = 1
    ... kind = "fault-tree"
    ... events.pump = { distribution = "uniform", lower = 0, upper = 0.2 }
    ... gates.top = "pump"''')
    >>> round(airproof.uncertainty("pump.toml", quantiles=[0.25])["top"].quantiles[0.25].value, 2)
    0.05
    """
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
    """Prove or refute `claim`, a relation given as text or by SymPy.

    `variables` maps each name to its domain, and `assume` lists relations that are given. With
    `model`, the claim may use its outputs. `exists` asks for one point at which it holds;
    `eventually` names a variable, for all large values of which it is to hold.

    >>> airproof.prove("x*(1 - x) < 1/4", {"x": "[0, 1]"}).counterexample
    {'x': '1/2'}
    """
    from .proofs.prover.decision import decide
    from .symbolic.claim.model import claim_from

    subject = None if model is None else as_model(model)
    return decide(claim_from(claim, variables or {}, assume, subject, exists, eventually))


def check(certificate: Source) -> tuple[bool, list[str]]:
    """Whether the checker accepts the file `certificate`, with the claim checked or else the fault.

    >>> import json, pathlib
    >>> proof = airproof.prove("x*(1 - x) <= 1/4", {"x": "[0, 1]"}).certificate
    >>> _ = pathlib.Path("proof.json").write_text(json.dumps(proof))
    >>> airproof.check("proof.json")[0]
    True
    """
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
    """Write into `directory` the report of `model`: one subject, several, or None for all studies.

    `values`, `outputs` and `digits` are as for `evaluate`. `formats` are among "html", "pdf",
    "md" and "tex". With `check` nothing is written: the results are compared with those there.

    >>> airproof.report("thipphavong/modes", "modes", formats="md").index.name
    'index.md'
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
        has_file = subject.digests and not (
            isinstance(subject, Model) and subject.place.file == IN_PYTHON
        )
        stem = Path(subject.digests[0][0]).stem if has_file else subject.kind
        named[subjects.distinct_name(stem, named)] = subject
    return {name: as_subject(subject, values) for name, subject in named.items()}
